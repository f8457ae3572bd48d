"""The network at small amplitude: each vessel a transmission line, one sparse solve per frequency.

It is exact for uniform vessels; a tapered one is taken as the uniform line of the same totals.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from parflow.model.case import Case, end_at, period_of
from parflow.model.columns import either, given
from parflow.model.elements.kind import Line
from parflow.model.graph import nested_dissection
from parflow.model.pacing import paced
from parflow.model.rheology import friction_of
from parflow.model.shape import spans_of
from parflow.model.stenosis import with_stenoses
from parflow.model.wall import wall_at

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
MOST_LOOPS = 30_000  # more fill a factor with so much that its order matters most
_NEXT_TO_NONE, _JET_ROUNDS = 1e-7, 20
Shapes = Callable[[float], tuple[np.ndarray, np.ndarray]]


@dataclass(slots=True)
class Lines:
    """Each vessel's totals over its length."""

    volume: np.ndarray
    resistance: np.ndarray
    inertance: np.ndarray
    compliance: np.ndarray  # of the relaxed wall
    instant_compliance: np.ndarray
    tau: np.ndarray
    retardation: np.ndarray
    jet: np.ndarray  # of a stenosis: its drop over q |q|

    def series(self, omega: float) -> np.ndarray:
        return self.resistance + 1j * omega * self.inertance if omega else self.resistance

    def relaxing(self, omega: float) -> np.ndarray:
        """The wall's compliance at a frequency, over its relaxed compliance."""
        lag = 1j * omega * self.tau
        return (1 + lag) / (1 + lag * self.compliance / self.instant_compliance + 1j * omega * self.retardation)

    def shapes(self, omega: float) -> Shapes:
        """sinh(g x) / sinh(g) and g cosh(g x) / sinh(g) as functions of x, where g^2 = Z Y."""
        if not omega:
            return lambda x: (np.full(len(self.tau), x), np.ones(len(self.tau)))
        g = np.sqrt(self.series(omega) * 1j * omega * self.compliance * self.relaxing(omega))
        whole = np.expm1(-2 * g)

        @lru_cache(2)
        def at(x: float) -> tuple[np.ndarray, np.ndarray]:
            scale, fall = -np.exp(g * (x - 1)) / whole, np.expm1(-2 * g * x)
            return -scale * fall, g * scale * (2 + fall)

        return at


def lines_of(case: Case, pressure: np.ndarray | None = None, by_spans: bool = True) -> Lines:
    """The vessels at rest, or each inflated to a pressure. Three points stand for each span, or for a whole vessel."""
    every, density, friction = np.arange(len(case.vessels)), case.blood.density, friction_of(case)
    by_spans |= bool(case.vessels.is_stenosed.any())
    vessel, start, stop = spans_of(case) if by_spans else (every, np.zeros(len(every)), np.ones(len(every)))
    lines, nothing = Lines(*np.zeros((8, len(every)))), np.zeros(len(vessel))
    narrowed = with_stenoses(case, vessel, start, stop, Line(nothing + np.nan, nothing, nothing + np.nan))

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(vessel, values, len(every))

    for x, weight in zip((_POINTS + 1) / 2, _WEIGHTS / 2, strict=True):
        wall, share = wall_at(case, vessel, start + x * (stop - start)), weight * (stop - start)
        area = wall.rest_area if pressure is None else wall.area_at(pressure[vessel])
        length = share * case.vessels.length[vessel]
        capacity = length * area / wall.bulk(area)
        lines.volume += total(length * area)
        alpha = area / wall.rest_area
        lines.resistance += total(
            either(weight * narrowed.resistance / alpha**2, length * density * friction[vessel] / area**2)
        )
        lines.inertance += total(either(weight * narrowed.inertance / alpha, length * density / area))
        lines.jet += total(weight * narrowed.jet / alpha**2)
        lines.compliance += total(capacity / wall.relaxed_stiffness)
        lines.instant_compliance += total(capacity / wall.stiffness)
        lines.tau += total(share * wall.tau)
        lines.retardation += total(share * wall.retardation)
    # Without friction the mean flow would be undetermined.
    lines.resistance = np.maximum(lines.resistance, 1e-7 * lines.inertance)
    return lines


def least_resistance(case: Case) -> float:
    """Stands for none: far below the network's usual ones, but not so far that a sum would lose those."""
    resistance, _, inertance, compliance = case.elements.lines()
    wall, period = wall_at(case, np.flatnonzero(~case.vessels.is_rigid), 0.5), period_of(case) or 1.0
    impedance = case.blood.density * wall.wave_speed(wall.rest_area, case.blood.density) / wall.rest_area
    sizes = np.r_[resistance, inertance / period, period / compliance[compliance > 0], case.outlets.r1, impedance]
    return _NEXT_TO_NONE * float(np.median(sizes[sizes > 0]) if (sizes > 0).any() else 1e7)


class _Dissected:
    """A factor in the order of a nested dissection, for a matrix that fills in much."""

    def __init__(self, matrix: Any) -> None:
        from scipy.sparse.linalg import splu

        self.order = nested_dissection(abs(matrix) + abs(matrix.T))
        self.factor = splu(matrix[self.order][:, self.order], "NATURAL", 0.0, options={"SymmetricMode": True})

    def solve(self, fed: np.ndarray) -> np.ndarray:
        pressures = np.empty_like(fed)
        pressures[self.order] = self.factor.solve(fed[self.order])
        return pressures


class LinearNetwork:
    """Valves are open in it, and chambers store nothing: it is no guide to a case that has any."""

    def __init__(self, case: Case, pressure: np.ndarray | None = None, by_spans: bool = True) -> None:
        self.case, self.lines = case, lines_of(case, pressure, by_spans)
        outlets, ends = case.outlets, end_at(case, case.outlets.node[case.outlets.reflects])
        self.r1, self.r2, self.c, self.p_out = outlets.circuit()
        # To small waves, a reflecting outlet is a resistance that drains to p_ext.
        reflects, wall = outlets.reflects, wall_at(case, ends // 2, ends % 2)
        impedance = np.sqrt(case.blood.density * wall.relaxed_stiffness * (wall.m - wall.n)) / wall.rest_area
        with np.errstate(divide="ignore"):
            self.r1[reflects] = impedance * (1 + outlets.reflection[reflects]) / (1 - outlets.reflection[reflects])
        self.p_out[reflects] = wall.p_ext

        self.resistance, self.jet, self.inertance, self.compliance = np.nan_to_num(case.elements.lines())
        self.least_resistance = least_resistance(case) if len(case.elements) else 0.0
        self.stores = case.elements.stores

        self.inlet_nodes = np.array([inlet.node for inlet in case.inlets], int)
        self.sets_pressure = np.array([inlet.quantity == "pressure" for inlet in case.inlets], bool)
        sets_velocity = np.array([inlet.quantity == "velocity" for inlet in case.inlets], bool)
        ends, self.flow_per_value = end_at(case, self.inlet_nodes[sets_velocity]), np.ones(len(case.inlets))
        wall = wall_at(case, ends // 2, ends % 2)
        self.flow_per_value[sets_velocity] = wall.rest_area if pressure is None else wall.area_at(pressure[ends // 2])

        self.is_fixed = np.zeros(len(case.nodes), bool)
        self.is_fixed[outlets.node[self.r1 + self.r2 == 0]] = True
        self.is_fixed[self.inlet_nodes[self.sets_pressure]] = True

    def outlet_admittance(self, omega: float) -> np.ndarray:
        impedance = self.r1 + (self.r2 / (1 + 1j * omega * self.r2 * self.c) if omega else self.r2)
        is_open = (self.r1 + self.r2 > 0) & (self.r1 < np.inf)
        return np.divide(1, impedance, out=np.zeros_like(impedance), where=is_open)

    def element_admittance(self, omega: float) -> np.ndarray:
        """Between an element's nodes or, if it stores, from its node to the outside."""
        turning = 1j * omega if omega else 0.0
        series = self.resistance + self.least_resistance + turning * self.inertance
        return np.where(self.stores, turning * self.compliance, 1 / series)

    def element_flows(self, omega: float, pressures: np.ndarray) -> np.ndarray:
        """Of those that carry one."""
        return self.element_admittance(omega) * (pressures[self.case.elements.nodes()] @ [1, -1])

    def add_jets(self, means: np.ndarray) -> None:
        """Let each jet resist as it does the mean flow. Half steps find a root as Heron's do."""
        if self.jet.any() or self.lines.jet.any():
            plain = self.lines.resistance.copy(), self.resistance.copy()
            for _ in range(_JET_ROUNDS):
                pressures = self.node_pressures(0, means)
                in_vessels, in_elements = self.along(0, pressures, 0.5)[1], self.element_flows(0, pressures)
                self.lines.resistance = 0.5 * (self.lines.resistance + plain[0] + self.lines.jet * abs(in_vessels))
                self.resistance = 0.5 * (self.resistance + plain[1] + self.jet * abs(in_elements))

    def drains(self) -> np.ndarray:
        """The nodes at which something holds the mean pressure."""
        return np.r_[np.flatnonzero(self.is_fixed), self.case.outlets.node[self.r1 < np.inf]]

    def matrix(self, omega: float) -> Any:
        """From node pressures to the flows fed in; identity where the pressure is fixed."""
        from scipy import sparse

        start, end, count = self.case.vessels.start, self.case.vessels.end, len(self.case.nodes)
        shapes, series = self.lines.shapes(omega), self.lines.series(omega)
        own, cross = (shapes(x)[1] / series for x in (1.0, 0.0))
        elements, through = self.case.elements, self.element_admittance(omega)
        start, end = np.r_[start, elements.start[~self.stores]], np.r_[end, elements.end[~self.stores]]
        own, cross = np.r_[own, through[~self.stores]], np.r_[cross, through[~self.stores]]
        grounded = (self.case.outlets.node, self.outlet_admittance(omega)), (elements.start, through * self.stores)
        diagonal = np.zeros(count, own.dtype)
        for nodes, admittance in (start, own), (end, own), *grounded:
            np.add.at(diagonal, nodes, admittance)
        diagonal[self.is_fixed] = 1
        free, every = ~self.is_fixed, np.arange(count)
        values = np.r_[diagonal, -cross * free[start], -cross * free[end]]
        return sparse.csc_array((values, (np.r_[every, start, end], np.r_[every, end, start])), (count, count))

    @property
    def is_dense(self) -> bool:
        return len(self.case.vessels) - len(self.case.nodes) > MOST_LOOPS

    def factorised(self, omega: float) -> Any:
        from scipy.sparse.linalg import splu

        if self.is_dense:
            return _Dissected(self.matrix(omega))
        # Narrow panels suit a matrix this sparse, and keep the work space small.
        return splu(
            self.matrix(omega), "MMD_AT_PLUS_A", diag_pivot_thresh=1e-6 if omega else 0.0, panel_size=1, relax=1
        )

    def node_pressures(self, omega: float, values: np.ndarray, factors: Any = None) -> np.ndarray:
        """Complex amplitudes or, for omega = 0, the mean pressures. `values` are a row of `inlet_harmonics`."""
        case, count = self.case, len(self.inlet_nodes)
        fed, values = np.zeros(len(case.nodes), complex if omega else float), values if omega else values.real
        fed[self.inlet_nodes] = values[:count] * self.flow_per_value
        if omega:
            squeezed = given(case.elements.p_ext_waveform)
            outside = values[count + case.elements.p_ext_waveform[squeezed].astype(int)]
            np.add.at(fed, case.elements.start[squeezed], self.element_admittance(omega)[squeezed] * outside)
        else:
            fed[case.outlets.node] += self.p_out * self.outlet_admittance(0)
        held = self.r1 + self.r2 == 0
        fed[case.outlets.node[held]] = 0 if omega else self.p_out[held]
        fed[self.inlet_nodes[self.sets_pressure]] = values[:count][self.sets_pressure]
        return (factors or self.factorised(omega)).solve(fed)

    def along(
        self, omega: float, pressures: np.ndarray, x: float, shapes: Shapes | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Pressure and flow of every vessel at the fraction x of its length."""
        first, last = pressures[self.case.vessels.start], pressures[self.case.vessels.end]
        (sinh_back, cosh_back), (sinh, cosh) = map(shapes or self.lines.shapes(omega), (1 - x, x))
        return first * sinh_back + last * sinh, (first * cosh_back - last * cosh) / self.lines.series(omega)


def inlet_harmonics(case: Case, period: float, count: int) -> np.ndarray:
    """[harmonic, inlet and then outside pressure]: complex amplitudes over one cycle, the mean first."""
    time, case = np.arange(4096) / 4096 * period, paced(case)
    waveforms = [*(inlet.waveform for inlet in case.inlets), *case.waveforms]
    spectra = np.zeros((count, len(waveforms)), complex)
    for column, waveform in zip(spectra.T, waveforms, strict=True):
        if waveform.is_constant:
            column[:1] = waveform(time[:1])
        else:
            column[:] = np.fft.rfft(waveform(time))[:count] / len(time)
    spectra[1:] *= 2
    return spectra
