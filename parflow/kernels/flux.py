"""The path-conservative Dumbser-Osher-Toro solver, along a straight path between two states."""

import math
from typing import NamedTuple

from parflow.kernels.layout import State, moved
from parflow.kernels.tube_law import Law, is_artery, response
from parflow.simd.lanes import Lanes, Mask, pointwise, rarely, spread, sqrt, where

GAUSS_POINTS = (0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15))
GAUSS_WEIGHTS = (5 / 18, 8 / 18, 5 / 18)


class Wall(NamedTuple):
    """For sums of two areas. An artery's law is one power, so its stiffness holds the rest area too."""

    per_rest_area: Lanes  # 1 / (2 A0)
    stiffness: Lanes  # K / (2 rho)


class Medium(NamedTuple):
    """The roots and quotients that a point of the path needs."""

    c_squared: Lanes
    per_area: Lanes
    per_c: Lanes


class PathTerms(NamedTuple):
    """|A| dQ (three rows) and B dQ (whose row for the area is zero)."""

    area_viscosity: Lanes
    flow_viscosity: Lanes
    pressure_viscosity: Lanes
    flow_jump: Lanes
    pressure_jump: Lanes


# Areas and flows along the path are doubled, which makes those at its middle the sums of its ends'.
@pointwise
def squared_speed(area: Lanes, wall: Wall, law: Law) -> Lanes:
    return wall.stiffness * response(law, area if is_artery(law) else area * wall.per_rest_area).doubled_bulk


@pointwise
def shared_by_medium(area: Lanes, c_squared: Lanes, also: Lanes) -> Lanes:
    """One division serves three, and does not wait for the root."""
    return 1.0 / (area * c_squared * also)


@pointwise
def medium_of(area: Lanes, c_squared: Lanes, c: Lanes, also: Lanes, shared: Lanes) -> tuple[Medium, Lanes]:
    """The medium, and 1 / `also`."""
    per_product = also * shared
    return Medium(c_squared, c_squared * per_product, area * c * per_product), area * c_squared * shared


@pointwise
def path_terms(area: Lanes, flow: Lanes, jump: State, medium: Medium, density: float) -> PathTerms:
    """The integrands at one point of the path.

    The eigenvalues are 0 and u +- c, so |A| needs no eigenvectors: it is (A^2 - u A) / c in
    subcritical flow, and sign(u) A otherwise.
    """
    u, d = flow * medium.per_area, 2 * density * medium.c_squared * medium.per_area
    flow_jump = area * (0.5 / density) * jump.pressure
    push = flow_jump + u * (jump.flow - u * jump.area)  # A dQ is (dq, push + u dq, d dq)
    area_viscosity = push * medium.per_c
    flow_viscosity = (medium.c_squared * jump.flow + u * push) * medium.per_c
    supercritical = u * u > medium.c_squared
    if rarely(supercritical):
        sign = where(u > 0.0, 1.0, -1.0)
        area_viscosity = where(supercritical, sign * jump.flow, area_viscosity)
        flow_viscosity = where(supercritical, sign * (push + u * jump.flow), flow_viscosity)
    return PathTerms(area_viscosity, flow_viscosity, d * area_viscosity, flow_jump, d * jump.flow)


@pointwise
def jump_between(below: State, above: State) -> State:
    return State(above.area - below.area, above.flow - below.flow, above.pressure - below.pressure)


@pointwise
def one_point_terms(below: State, above: State, middle: Medium, density: float) -> PathTerms:
    return path_terms(below.area + above.area, below.flow + above.flow, jump_between(below, above), middle, density)


@pointwise
def three_point_terms(below: State, above: State, wall: Wall, law: Law, density: float) -> PathTerms:
    zero, jump = spread(0.0), jump_between(below, above)
    total = PathTerms(zero, zero, zero, zero, zero)
    for k in range(3):
        point = moved(below, jump, GAUSS_POINTS[k])
        area, flow = 2.0 * point.area, 2.0 * point.flow
        c_squared = squared_speed(area, wall, law)
        medium, _ = medium_of(area, c_squared, sqrt(c_squared), 1.0, shared_by_medium(area, c_squared, 1.0))
        terms, w = path_terms(area, flow, jump, medium, density), GAUSS_WEIGHTS[k]
        total = PathTerms(
            total.area_viscosity + w * terms.area_viscosity,
            total.flow_viscosity + w * terms.flow_viscosity,
            total.pressure_viscosity + w * terms.pressure_viscosity,
            total.flow_jump + w * terms.flow_jump,
            total.pressure_jump + w * terms.pressure_jump,
        )
    return total


@pointwise
def is_near_sonic(below: State, above: State, middle: Medium) -> Mask:
    """Where u = c, one point gives the slow wave no viscosity, and a rarefaction may steepen into a hole."""
    u = (below.flow + above.flow) * middle.per_area
    return u * u > 0.5 * middle.c_squared


@pointwise
def chosen_terms(mask: Mask, chosen: PathTerms, otherwise: PathTerms) -> PathTerms:
    return PathTerms(
        where(mask, chosen.area_viscosity, otherwise.area_viscosity),
        where(mask, chosen.flow_viscosity, otherwise.flow_viscosity),
        where(mask, chosen.pressure_viscosity, otherwise.pressure_viscosity),
        where(mask, chosen.flow_jump, otherwise.flow_jump),
        where(mask, chosen.pressure_jump, otherwise.pressure_jump),
    )


@pointwise
def doubled_fluxes(below: State, above: State, per_both_areas: Lanes, path: PathTerms) -> tuple[State, State]:
    """Twice what leaves the cell below, F + D, and twice what enters the cell above, F - D.

    F = (f(below) + f(above)) / 2 - 1/2 int |A| dQ, and D = 1/2 int B dQ.
    """
    mass = below.flow + above.flow - path.area_viscosity
    convection = below.flow * below.flow * above.area + above.flow * above.flow * below.area
    momentum = convection * per_both_areas - path.flow_viscosity
    leaving = State(mass, momentum + path.flow_jump, path.pressure_jump - path.pressure_viscosity)
    return leaving, State(mass, momentum - path.flow_jump, -(path.pressure_jump + path.pressure_viscosity))
