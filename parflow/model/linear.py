"""The network at small amplitude: each vessel a transmission line, one sparse solve per frequency.

It is exact for uniform vessels; a tapered one is taken as the uniform line of the same totals.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from parflow.model.case import Case, end_at
from parflow.model.rheology import friction_of
from parflow.model.shape import spans_of
from parflow.model.wall import wall_at

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)


@dataclass(slots=True)
class Lines:
    """Each vessel's totals over its length."""

    volume: np.ndarray
    resistance: np.ndarray
    inertance: np.ndarray
    compliance: np.ndarray  # of the relaxed wall
    instant_compliance: np.ndarray
    tau: np.ndarray

    def series(self, omega: float) -> np.ndarray:
        return self.resistance + 1j * omega * self.inertance if omega else self.resistance

    def relaxing(self, omega: float) -> np.ndarray:
        """The wall's compliance at a frequency, over its relaxed compliance."""
        lag = 1j * omega * self.tau
        return (1 + lag) / (1 + lag * self.compliance / self.instant_compliance)

    def shapes(self, omega: float, x: float) -> tuple[np.ndarray, np.ndarray]:
        """sinh(g x) / sinh(g) and g cosh(g x) / sinh(g), where g^2 = Z Y."""
        if not omega:
            return np.full(len(self.tau), x), np.ones(len(self.tau))
        g = np.sqrt(self.series(omega) * 1j * omega * self.compliance * self.relaxing(omega))
        scale, fall = -np.exp(g * (x - 1)) / np.expm1(-2 * g), np.expm1(-2 * g * x)
        return -scale * fall, g * scale * (2 + fall)


def lines_of(case: Case, pressure: np.ndarray | None = None, by_spans: bool = True) -> Lines:
    """The vessels at rest, or each inflated to a pressure. Three points stand for each span, or for a whole vessel."""
    every, density, friction = np.arange(len(case.vessels)), case.blood.density, friction_of(case)
    vessel, start, stop = spans_of(case) if by_spans else (every, np.zeros(len(every)), np.ones(len(every)))
    lines = Lines(*np.zeros((6, len(every))))

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(vessel, values, len(every))

    for x, weight in zip((_POINTS + 1) / 2, _WEIGHTS / 2, strict=True):
        wall, share = wall_at(case, vessel, start + x * (stop - start)), weight * (stop - start)
        area = wall.rest_area if pressure is None else wall.area_at(pressure[vessel])
        length = share * case.vessels.length[vessel]
        capacity = length * area / wall.bulk(area)
        lines.volume += total(length * area)
        lines.resistance += total(length * density * friction[vessel] / area**2)
        lines.inertance += total(length * density / area)
        lines.compliance += total(capacity / wall.relaxed_stiffness)
        lines.instant_compliance += total(capacity / wall.stiffness)
        lines.tau += total(share * wall.tau)
    # Without friction the mean flow would be undetermined.
    lines.resistance = np.maximum(lines.resistance, 1e-7 * lines.inertance)
    return lines


class LinearNetwork:
    def __init__(self, case: Case, pressure: np.ndarray | None = None, by_spans: bool = True) -> None:
        self.case, self.lines = case, lines_of(case, pressure, by_spans)
        outlets, ends = case.outlets, end_at(case, case.outlets.node)
        self.r1, self.r2, self.c, self.p_out = outlets.circuit()
        # To small waves, a reflecting outlet is a resistance that drains to p_ext.
        reflects, wall = outlets.reflects, wall_at(case, ends // 2, ends % 2)
        impedance = np.sqrt(case.blood.density * wall.relaxed_stiffness * (wall.m - wall.n)) / wall.rest_area
        with np.errstate(divide="ignore"):
            self.r1[reflects] = (impedance * (1 + outlets.reflection) / (1 - outlets.reflection))[reflects]
        self.p_out[reflects] = wall.p_ext[reflects]

        self.inlet_nodes = np.array([inlet.node for inlet in case.inlets], int)
        self.sets_pressure = np.array([inlet.quantity == "pressure" for inlet in case.inlets], bool)
        ends = end_at(case, self.inlet_nodes)
        wall = wall_at(case, ends // 2, ends % 2)
        area = wall.rest_area if pressure is None else wall.area_at(pressure[ends // 2])
        self.flow_per_value = np.where([inlet.quantity == "velocity" for inlet in case.inlets], area, 1.0)

        self.is_fixed = np.zeros(len(case.nodes), bool)
        self.is_fixed[outlets.node[self.r1 + self.r2 == 0]] = True
        self.is_fixed[self.inlet_nodes[self.sets_pressure]] = True

    def outlet_admittance(self, omega: float) -> np.ndarray:
        impedance = self.r1 + (self.r2 / (1 + 1j * omega * self.r2 * self.c) if omega else self.r2)
        is_open = (self.r1 + self.r2 > 0) & (self.r1 < np.inf)
        return np.divide(1, impedance, out=np.zeros_like(impedance), where=is_open)

    def drains(self) -> np.ndarray:
        """The nodes at which something holds the mean pressure."""
        return np.r_[np.flatnonzero(self.is_fixed), self.case.outlets.node[self.r1 < np.inf]]

    def matrix(self, omega: float) -> Any:
        """From node pressures to the flows fed in; identity where the pressure is fixed."""
        from scipy import sparse

        start, end, count = self.case.vessels.start, self.case.vessels.end, len(self.case.nodes)
        own, cross = (self.lines.shapes(omega, x)[1] / self.lines.series(omega) for x in (1.0, 0.0))
        diagonal = np.zeros(count, own.dtype)
        for nodes, admittance in (start, own), (end, own), (self.case.outlets.node, self.outlet_admittance(omega)):
            np.add.at(diagonal, nodes, admittance)
        diagonal[self.is_fixed] = 1
        free, every = ~self.is_fixed, np.arange(count)
        values = np.r_[diagonal, -cross * free[start], -cross * free[end]]
        return sparse.csc_array((values, (np.r_[every, start, end], np.r_[every, end, start])), (count, count))

    def factorised(self, omega: float) -> Any:
        from scipy.sparse.linalg import splu

        # Narrow panels suit a matrix this sparse, and keep the work space small.
        return splu(
            self.matrix(omega), "MMD_AT_PLUS_A", diag_pivot_thresh=1e-6 if omega else 0.0, panel_size=1, relax=1
        )

    def node_pressures(self, omega: float, inlet_values: np.ndarray, factors: Any = None) -> np.ndarray:
        """Complex amplitudes or, for omega = 0, the mean pressures."""
        fed = np.zeros(len(self.case.nodes), complex if omega else float)
        fed[self.inlet_nodes] = (inlet_values if omega else inlet_values.real) * self.flow_per_value
        if not omega:
            nodes = self.case.outlets.node
            fed[nodes] = self.p_out * np.where(self.is_fixed[nodes], 1, self.outlet_admittance(0))
        return (factors or self.factorised(omega)).solve(fed)

    def along(self, omega: float, pressures: np.ndarray, x: float) -> tuple[np.ndarray, np.ndarray]:
        """Pressure and flow of every vessel at the fraction x of its length."""
        first, last = pressures[self.case.vessels.start], pressures[self.case.vessels.end]
        (sinh_back, cosh_back), (sinh, cosh) = self.lines.shapes(omega, 1 - x), self.lines.shapes(omega, x)
        return first * sinh_back + last * sinh, (first * cosh_back - last * cosh) / self.lines.series(omega)


def inlet_harmonics(case: Case, period: float, count: int) -> np.ndarray:
    """[harmonic, inlet]: complex amplitudes over one cycle, the mean first."""
    time = np.arange(4096) / 4096 * period
    spectra = np.zeros((count, len(case.inlets)), complex)
    for column, waveform in zip(spectra.T, (inlet.waveform for inlet in case.inlets), strict=True):
        if waveform.is_constant:
            column[:1] = waveform(time[:1])
        else:
            column[:] = np.fft.rfft(waveform(time))[:count] / len(time)
    spectra[1:] *= 2
    return spectra
