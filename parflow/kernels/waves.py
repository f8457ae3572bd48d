"""The rarefaction that joins a vessel's end face to its star state at a node.

Across it the Riemann invariants u + int c/A dA and p - int d dA (the paper's Gamma 1 and 3)
are constant. Velocities here point into the node. The unknown is z = (A* / A_face)^(1/4), in
which an artery's star state is a polynomial. Newton steps are relative changes of area, dA/A:

    du = -c dA/A        dp = rho c^2 dA/A        dq = A (u - c) dA/A
"""

from typing import NamedTuple

from parflow.kernels.flux import GAUSS_POINTS, GAUSS_WEIGHTS
from parflow.kernels.layout import load_state
from parflow.kernels.tube_law import Law, is_artery, response
from parflow.simd.lanes import Lanes, Record, clip, kernel, load, load_bytes, pointwise, spread, sqrt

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
    slack: Lanes  # c - u along the wave; in any case dq = -A slack dA/A
    z: Lanes
    least_z: Lanes  # at which the end chokes; zero until that has been needed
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
def _general_star(ends: Record, face: Face, z: Lanes, least_z: Lanes, density: float) -> Star:
    area = face.area * (z * z) * (z * z)
    u, c = face.u - speed_integral(ends, face.area, z, density), wave_speed(ends, area, density)
    pressure = face.pressure + load(ends.stiffness, 0) * (stress(ends, area) - stress(ends, face.area))
    return Star(area, u, pressure, c, c - u, z, least_z, spread(0.0))


@pointwise
def star_of(ends: Record, face: Face, z: Lanes, least_z: Lanes, density: float) -> Star:
    if not is_artery(Law(ends.m, ends.n)):
        return _general_star(ends, face, z, least_z, density)
    u, c = face.u - 4.0 * face.c * (z - 1.0), face.c * z
    pressure = face.pressure + 2 * density * face.c * face.c * (z * z - 1.0)
    return Star(face.area * (z * z) * (z * z), u, pressure, c, c - u, z, least_z, spread(0.0))


@pointwise
def stepped(z: Lanes, step: Lanes) -> Lanes:
    return z + 0.25 * z * clip(step, spread(LARGEST_STEP))
