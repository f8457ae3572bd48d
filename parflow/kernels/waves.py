"""The rarefaction that joins a vessel's end face to its star state at a node.

Across it the Riemann invariants u + int c/A dA and p - int d dA (the paper's Gamma 1 and 3)
are constant. Velocities here point into the node. The unknown is z = (A* / A_face)^(1/4), in
which an artery's star state is a polynomial. Newton steps are relative changes of area, dA/A:

    du = -c dA/A        dp = rho c^2 dA/A        dq = A (u - c) dA/A
"""

from typing import NamedTuple

import numpy as np

from parflow.kernels.flux import GAUSS_POINTS, GAUSS_WEIGHTS
from parflow.kernels.layout import SLOTS, State, get_one, item, load_state, set_one, store_state
from parflow.kernels.tube_law import Law, is_artery, response
from parflow.simd.lanes import (
    LANES,
    Lanes,
    Mask,
    Record,
    clip,
    kernel,
    lane,
    load,
    load_bytes,
    pointwise,
    spread,
    sqrt,
    where,
)

# On dA/A. That last step is still taken, so the error left is its square: 1e-8, against a
# discretisation error of the size of the first step.
TOLERANCE = 1e-4
MOST_ITERATIONS = 40
LARGEST_STEP = 0.5


class Face(NamedTuple):
    area: Lanes
    u: Lanes
    pressure: Lanes
    c: Lanes


class Star(NamedTuple):
    area: Lanes
    u: Lanes
    pressure: Lanes
    c: Lanes
    z: Lanes
    step: Lanes  # the Newton step from here


@pointwise
def outward(ends: Record) -> Lanes:
    return load_bytes(ends.outward, 0)


@pointwise
def wave_speed(ends: Record, area: Lanes, density: float) -> Lanes:
    bulk = response(Law(ends.m, ends.n), area * load(ends.per_rest_area, 0)).bulk
    return sqrt(load(ends.stiffness, 0) * (1 / density) * bulk)


@pointwise
def stress(ends: Record, area: Lanes) -> Lanes:
    return response(Law(ends.m, ends.n), area * load(ends.per_rest_area, 0)).stress


@pointwise
def face_of(ends: Record, density: float) -> Face:
    area, flow, pressure = load_state(ends.state, 0)
    return Face(area, outward(ends) * flow / area, pressure, wave_speed(ends, area, density))


@kernel
def speed_integral(ends: Record, area: Lanes, z: Lanes, density: float) -> Lanes:
    """int c/A dA from `area` to `area` z^4, by Gauss quadrature in z. Exact for an artery."""
    total = spread(0.0)
    for k in range(3):
        y = 1.0 + GAUSS_POINTS[k] * (z - 1.0)
        total += GAUSS_WEIGHTS[k] * wave_speed(ends, area * (y * y) * (y * y), density) / y
    return 4.0 * (z - 1.0) * total


@kernel
def _general_star(ends: Record, face: Face, z: Lanes, density: float) -> Star:
    area = face.area * (z * z) * (z * z)
    u = face.u - speed_integral(ends, face.area, z, density)
    pressure = face.pressure + load(ends.stiffness, 0) * (stress(ends, area) - stress(ends, face.area))
    return Star(area, u, pressure, wave_speed(ends, area, density), z, spread(0.0))


@pointwise
def first_guess(face: Face) -> Star:
    """The same, to the last bit, as `star_of` at z = 1."""
    return Star(face.area, face.u, face.pressure, face.c, spread(1.0), spread(0.0))


@pointwise
def star_of(ends: Record, face: Face, z: Lanes, density: float) -> Star:
    if not is_artery(Law(ends.m, ends.n)):
        return _general_star(ends, face, z, density)
    u = face.u - 4.0 * face.c * (z - 1.0)
    pressure = face.pressure + 2 * density * face.c * face.c * (z * z - 1.0)
    return Star(face.area * (z * z) * (z * z), u, pressure, face.c * z, z, spread(0.0))


@pointwise
def with_step(star: Star, step: Lanes) -> Star:
    return Star(star.area, star.u, star.pressure, star.c, star.z, step)


@pointwise
def final_flow(star: Star) -> Lanes:
    """After the last step. That is taken linearly, so a junction's flows sum to zero whatever the tolerance."""
    return star.area * (star.u + (star.u - star.c) * star.step)


@pointwise
def is_settled(star: Star) -> Mask:
    return abs(star.step) < TOLERANCE


@pointwise
def is_subcritical(star: Star) -> Mask:
    return abs(star.u) < star.c


@pointwise
def improved(ends: Record, face: Face, star: Star, settled: Mask, density: float) -> Star:
    """Settled lanes stand still, so that a node's result does not depend on its neighbours'."""
    z = where(settled, star.z, star.z + 0.25 * star.z * clip(star.step, spread(LARGEST_STEP)))
    return star_of(ends, face, z, density)


@pointwise
def close_end(ends: Record, face: Face, star: Star, blocks: np.ndarray, explicit_step: float, density: float) -> Lanes:
    """Take the last Newton step, and give the end cell the star state's flux. Returns (|u| + c) / dx."""
    area, u, flow = star.area + star.area * star.step, star.u - star.c * star.step, final_flow(star)
    pressure = star.pressure + density * star.c * star.c * star.step
    side, per_dx = outward(ends), load(ends.per_dx, 0)
    store_state(ends.state, 0, State(area, side * flow, pressure))

    weight, mean_area = explicit_step * per_dx, 0.5 * (area + face.area)
    d = density * face.c * star.c / mean_area
    area_loss = weight * flow
    flow_loss = weight * side * (flow * u + mean_area * (1 / density) * (pressure - face.pressure))
    pressure_loss = weight * d * (flow - face.area * face.u)
    for k in range(LANES):
        cells, slot = item(blocks, ends.cell[k] // SLOTS).state, ends.cell[k] % SLOTS
        a, q, p = get_one(cells, slot)
        set_one(cells, slot, (a - lane(area_loss, k), q - lane(flow_loss, k), p - lane(pressure_loss, k)))
    return (abs(u) + star.c) * per_dx
