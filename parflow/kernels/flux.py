"""The path-conservative Dumbser-Osher-Toro solver, along a straight path between two states."""

import math
from typing import NamedTuple

from parflow.kernels.lanes import Lanes, pointwise, spread, sqrt, where
from parflow.kernels.layout import State
from parflow.kernels.tube_law import Law, response

GAUSS_POINTS = (0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15))
GAUSS_WEIGHTS = (5 / 18, 8 / 18, 5 / 18)


class Wall(NamedTuple):
    per_rest_area: Lanes
    stiffness: Lanes


class PathTerms(NamedTuple):
    """|A| dQ (three rows) and B dQ (whose row for the area is zero)."""

    area_viscosity: Lanes
    flow_viscosity: Lanes
    pressure_viscosity: Lanes
    flow_jump: Lanes
    pressure_jump: Lanes


class Flux(NamedTuple):
    """What leaves the cell below a face (F + D) and what enters the cell above it (F - D)."""

    mass: Lanes
    flow_below: Lanes
    flow_above: Lanes
    pressure_below: Lanes
    pressure_above: Lanes


@pointwise
def path_terms(area: Lanes, flow: Lanes, jump: State, wall: Wall, law: Law, density: float) -> PathTerms:
    """The integrands at one point of the path.

    The eigenvalues are 0 and u +- c, so |A| = a A + b A^2 and needs no eigenvectors:
    (a, b) = (-u/c, 1/c) in subcritical flow and (sign u, 0) otherwise.
    """
    per_density = 1 / density
    bulk = wall.stiffness * response(law, area * wall.per_rest_area).bulk
    c_squared = bulk * per_density
    c = sqrt(c_squared)
    shared = 1.0 / (area * c)
    per_area, per_c = c * shared, area * shared
    u, d = flow * per_area, bulk * per_area

    subcritical = abs(u) < c
    a = where(subcritical, -u * per_c, where(u > 0.0, 1.0, -1.0))
    b = where(subcritical, per_c, 0.0)
    flow_jump = area * per_density * jump.pressure
    momentum = u * (2.0 * jump.flow - u * jump.area) + flow_jump  # the middle row of A dQ
    area_viscosity = a * jump.flow + b * momentum
    flow_viscosity = a * momentum + b * ((c_squared - u * u) * jump.flow + 2.0 * u * momentum)
    return PathTerms(area_viscosity, flow_viscosity, d * area_viscosity, flow_jump, d * jump.flow)


@pointwise
def three_point_terms(below: State, jump: State, wall: Wall, law: Law, density: float) -> PathTerms:
    zero = spread(0.0)
    total = PathTerms(zero, zero, zero, zero, zero)
    for k in range(3):
        s, w = GAUSS_POINTS[k], GAUSS_WEIGHTS[k]
        terms = path_terms(below.area + s * jump.area, below.flow + s * jump.flow, jump, wall, law, density)
        total = PathTerms(
            total.area_viscosity + w * terms.area_viscosity,
            total.flow_viscosity + w * terms.flow_viscosity,
            total.pressure_viscosity + w * terms.pressure_viscosity,
            total.flow_jump + w * terms.flow_jump,
            total.pressure_jump + w * terms.pressure_jump,
        )
    return total


@pointwise
def doubled_flux(below: State, above: State, wall: Wall, law: Law, density: float, gauss_points: int) -> Flux:
    """Twice F = (f(below) + f(above))/2 - 1/2 int |A| dQ, with twice D = 1/2 int B dQ."""
    jump = State(above.area - below.area, above.flow - below.flow, above.pressure - below.pressure)
    flow_sum = below.flow + above.flow
    if gauss_points == 1:
        path = path_terms(0.5 * (below.area + above.area), 0.5 * flow_sum, jump, wall, law, density)
    else:
        path = three_point_terms(below, jump, wall, law, density)
    convection = below.flow * below.flow * above.area + above.flow * above.flow * below.area
    momentum = convection / (below.area * above.area) - path.flow_viscosity
    return Flux(
        flow_sum - path.area_viscosity,
        momentum + path.flow_jump,
        momentum - path.flow_jump,
        path.pressure_jump - path.pressure_viscosity,
        -path.pressure_jump - path.pressure_viscosity,
    )
