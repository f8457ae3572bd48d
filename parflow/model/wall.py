"""The Standard Linear Solid wall at given points of given vessels."""

from dataclasses import dataclass, fields, replace

import numpy as np

from parflow.model.case import Case, at_the_start
from parflow.model.columns import either, given
from parflow.model.vessels import ADAN, KINDS

ETA_SCALE = 1.3e-5  # E0 = E_inf exp(ETA_SCALE eta), with eta in Pa s
RIGID_STIFFNESS = 1e60  # finite, so that every formula holds; no pressure changes the last bit of an area
INSTANT = 1e-6  # of its retardation: the relaxation time of a solid that stands for a Kelvin-Voigt wall
ALPHA_RANGE = (1e-3, 20.0)  # `area_at` stays inside it where the law has no solution


def adan_thickness(radius: np.ndarray) -> np.ndarray:
    """ADAN56's wall (Blanco et al. 2015), in metres."""
    return radius * (0.2802 * np.exp(-505.3 * radius) + 0.1324 * np.exp(-11.14 * radius))


@dataclass(slots=True)
class Wall:
    rest_area: np.ndarray
    stiffness: np.ndarray  # K from E0
    relaxed_stiffness: np.ndarray  # K from E_inf
    p_ext: np.ndarray
    tau: np.ndarray
    m: np.ndarray
    n: np.ndarray
    retardation: np.ndarray

    def as_solid(self) -> "Wall":
        """A Kelvin-Voigt wall is the Standard Linear Solid with tau K_0 = retardation K, as tau goes to zero."""
        is_viscous = self.retardation > 0
        stiffness = np.where(is_viscous, self.relaxed_stiffness * (1 + 1 / INSTANT), self.stiffness)
        return replace(self, stiffness=stiffness, tau=np.where(is_viscous, INSTANT * self.retardation, self.tau))

    def take(self, rows: np.ndarray) -> "Wall":
        return Wall(*(getattr(self, entry.name)[rows] for entry in fields(self)))

    def stress(self, alpha: np.ndarray) -> np.ndarray:
        """Per unit of stiffness."""
        return alpha**self.m - alpha**self.n

    def relaxed_pressure(self, area: np.ndarray) -> np.ndarray:
        return self.p_ext + self.relaxed_stiffness * self.stress(area / self.rest_area)

    def bulk(self, area: np.ndarray) -> np.ndarray:
        """rho c^2 per unit of stiffness."""
        alpha = area / self.rest_area
        return self.m * alpha**self.m - self.n * alpha**self.n

    def wave_speed(self, area: np.ndarray, density: float) -> np.ndarray:
        return np.sqrt(self.stiffness * self.bulk(area) / density)

    def area_at(self, pressure: np.ndarray) -> np.ndarray:
        """The area that is relaxed at this pressure."""
        stress = (pressure - self.p_ext) / self.relaxed_stiffness
        alpha = np.clip(np.maximum(1 + stress, 0) ** 2, *ALPHA_RANGE)
        other = ((self.m != 0.5) | (self.n != 0)) & (stress != 0)
        if not other.any():
            return self.rest_area * alpha
        m, n, stress = self.m[other], self.n[other], stress[other]
        low, high = (np.full(len(m), np.log(bound)) for bound in ALPHA_RANGE)
        for _ in range(60):
            middle = 0.5 * (low + high)
            is_above = np.exp(m * middle) - np.exp(n * middle) > stress
            low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
        alpha[other] = np.exp(low)
        return self.rest_area * alpha


def radius_at(case: Case, vessel: np.ndarray, x: np.ndarray) -> np.ndarray:
    radius_in = case.vessels.radius_in[vessel]
    return case.profiles.overlay("radius", vessel, x, radius_in + (case.vessels.radius_out[vessel] - radius_in) * x)


def lift_at(case: Case, vessel: np.ndarray, x: np.ndarray | float) -> np.ndarray:
    """Of gravity: what the solver's pressures have in them beyond the true ones."""
    if case.lifts is None:
        return np.zeros(len(vessel))
    start, stop = case.lifts.vessels[vessel].T
    return (1 - x) * start + x * stop


def is_kelvin_voigt(case: Case) -> np.ndarray:
    vessels = case.vessels
    return ((vessels.retardation > 0) | (vessels.gamma > 0)) & ~vessels.is_rigid & (case.run.wall == "viscoelastic")


def wall_at(case: Case, vessel: np.ndarray, x: np.ndarray | float) -> Wall:
    """The wall of each `vessel` at the fraction `x` of its length, as the run begins."""
    vessels, fraction = case.vessels, np.broadcast_to(x, vessel.shape)

    def along(quantity: str, plain: np.ndarray) -> np.ndarray:
        return case.profiles.overlay(quantity, vessel, fraction, plain)

    radius = radius_at(case, vessel, fraction)
    thickness = vessels.thickness[vessel]
    thickness = along("thickness", np.where(thickness == ADAN, adan_thickness(radius), thickness))
    is_rigid = vessels.is_rigid[vessel]
    e_inf = along("e_inf", np.where(is_rigid, 1.0, vessels.e_inf[vessel]))
    e_0, tau = e_inf, np.zeros(len(vessel))
    if case.run.wall == "viscoelastic":
        eta = either(vessels.eta[vessel], 0.0)
        e_0 = either(along("e_0", vessels.e_0[vessel]), e_inf * np.exp(ETA_SCALE * eta))
        tau = either(vessels.tau[vessel], eta * (e_0 - e_inf) / e_0**2)
    shape = vessels.of_kind("factor")[vessel] * (thickness / radius) ** vessels.of_kind("power")[vessel]
    m, n = (exponent[vessel] for exponent in vessels.exponents())
    area, p_ext = np.pi * radius**2, along("p_ext", vessels.p_ext[vessel])
    if case.waveforms or case.lifts:
        p_ext = p_ext + at_the_start(case, vessels.p_ext_waveform[vessel]) + lift_at(case, vessel, fraction)
    wall = Wall(area, e_0 * shape, e_inf * shape, p_ext, tau, m, n, np.zeros(len(vessel)))
    if len(rows := np.flatnonzero(is_kelvin_voigt(case)[vessel])):
        of_gamma = vessels.gamma[vessel] / (np.sqrt(area) * wall.relaxed_stiffness * (m - n))
        wall.retardation[rows] = either(vessels.retardation[vessel], of_gamma)[rows]
    wall.stiffness[is_rigid] = wall.relaxed_stiffness[is_rigid] = RIGID_STIFFNESS
    wall.tau[is_rigid], wall.m[is_rigid], wall.n[is_rigid] = 0.0, KINDS["artery"].m, KINDS["artery"].n
    return wall


def initial_state(case: Case, vessel: np.ndarray, x: np.ndarray, wall: Wall) -> np.ndarray:
    """[point, area | flow | pressure]: rest, but for what the case's profiles say."""
    absent = np.full(len(vessel), np.nan)
    area, flow, pressure = (
        case.profiles.overlay(f"initial_{name}", vessel, x, absent) for name in ("area", "flow", "pressure")
    )
    lift = lift_at(case, vessel, x)
    at_rest = np.maximum(case.lifts.level, wall.p_ext - lift + case.lifts.top) if case.lifts else wall.p_ext
    pressure = pressure + lift
    if given(area).any():
        pressure = np.where(given(area), either(pressure, wall.relaxed_pressure(area)), pressure)
    pressure = either(pressure, at_rest)
    return np.stack([either(area, wall.area_at(pressure)), either(flow, 0.0), pressure], axis=1)
