"""The Junction Riemann Problem, for any number of vessels pointing either way.

The star states conserve mass and share one total pressure H = p + rho u^2 / 2. Along each wave
dq/dH = -A / (rho c), an admittance, so a Newton step is a weighted mean and needs no matrix.
"""

from typing import NamedTuple

from parflow.kernels.imex import Stage
from parflow.kernels.lanes import Lanes, Record, bits, fetch, largest, maximum, pointwise, spread, stash
from parflow.kernels.layout import HEALTHY, Mesh, item
from parflow.kernels.outcome import Outcome, failure
from parflow.kernels.waves import (
    MOST_ITERATIONS, Face, Star, close_end, face_of, is_settled, is_subcritical, next_z, star_of,
)


class Branch(NamedTuple):
    """A `Star`, with its total pressure and the change of area dA/A per unit of that."""

    area: Lanes
    u: Lanes
    pressure: Lanes
    c: Lanes
    z: Lanes
    head: Lanes
    compliance: Lanes


@pointwise
def branch_of(star: Star, datum: Lanes, density: float) -> Branch:
    head = (star.pressure - datum) + 0.5 * density * star.u * star.u
    compliance = 1.0 / (density * star.c * (star.c - star.u))
    return Branch(star.area, star.u, star.pressure, star.c, star.z, head, compliance)


@pointwise
def step_towards(head: Lanes, branch: Branch) -> Lanes:
    return (head - branch.head) * branch.compliance


@pointwise
def solve_junctions(mesh: Mesh, nodes: Record, stage: Stage, density: float) -> Outcome:
    faces, branches, zero = mesh.face_shelf, mesh.star_shelf, spread(0.0)
    for k in range(nodes.degree):
        stash(faces, k, face_of(item(mesh.ends, nodes.first + k), density))
    datum = fetch(faces, 0, Face).pressure  # counting heads from it keeps rest exact
    head, settled = zero, zero > 0.0
    subcritical = always_subcritical = ~settled

    for iteration in range(MOST_ITERATIONS):
        weighted_heads, total_admittance, subcritical = zero, zero, zero >= 0.0
        for k in range(nodes.degree):
            z = spread(1.0)
            if iteration:
                previous = fetch(branches, k, Branch)
                z = next_z(previous.z, step_towards(head, previous), settled)
            star = star_of(item(mesh.ends, nodes.first + k), fetch(faces, k, Face), z, density)
            branch = branch_of(star, datum, density)
            stash(branches, k, branch)
            admittance = star.area * (star.c - star.u) * branch.compliance
            weighted_heads += admittance * branch.head + star.area * star.u
            total_admittance += admittance
            subcritical = subcritical & is_subcritical(star)
        head, settled = weighted_heads / total_admittance, zero >= 0.0
        for k in range(nodes.degree):
            settled = settled & is_settled(step_towards(head, fetch(branches, k, Branch)))
        always_subcritical = always_subcritical & subcritical
        if not bits(~settled):
            break
    if bits(~(settled & subcritical)):
        return failure(~(settled & subcritical), ~always_subcritical)

    fastest = zero
    for k in range(nodes.degree):
        ends, face, branch = item(mesh.ends, nodes.first + k), fetch(faces, k, Face), fetch(branches, k, Branch)
        star = Star(branch.area, branch.u, branch.pressure, branch.c, branch.z)
        speed = close_end(ends, face, star, step_towards(head, branch), mesh.blocks, stage.explicit_step, density)
        fastest = maximum(fastest, speed)
    return Outcome(HEALTHY, 0, largest(fastest))
