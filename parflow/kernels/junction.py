"""The Junction Riemann Problem, for any number of vessels pointing either way.

The star states conserve mass and share one total pressure H = p + rho u^2 / 2. Along each wave
dq/dH = -A / (rho c), an admittance, so a Newton step is a weighted mean and needs no matrix.
A choked end has no admittance.
"""

import math
from typing import NamedTuple

from parflow.kernels.choking import leaves_critical
from parflow.kernels.layout import NO_CONVERGENCE, Mesh, item
from parflow.kernels.outcome import SOLVED, Outcome
from parflow.kernels.stars import first_guess, improved, is_settled, with_step
from parflow.kernels.waves import MOST_ITERATIONS, Face, Star
from parflow.simd.lanes import Lanes, Record, bits, fetch, first_lane, pointwise, spread, stash, where

FULL_STEPS = 15  # later ones are halved: Newton may be leaping to and fro across an end's choking


class Branch(NamedTuple):
    head: Lanes  # total pressure
    compliance: Lanes  # dA/A per unit of it; zero if choked


@pointwise
def solve_junctions(mesh: Mesh, nodes: Record, shelf: int, density: float) -> Outcome:
    """From `mesh.faces` to `mesh.stars`, where this pack's ends begin at `shelf`."""
    zero, places = spread(0.0), range(shelf, shelf + nodes.degree)
    datum = fetch(mesh.faces, shelf, Face).pressure  # counting heads from it keeps rest exact
    settled = everywhere = zero >= 0.0
    last_head = spread(math.inf)

    for iteration in range(MOST_ITERATIONS):
        weighted_heads, total_admittance = zero, zero
        for k in places:
            ends, face = item(mesh.ends, nodes.first + k - shelf), fetch(mesh.faces, k, Face)
            if iteration:
                star = fetch(mesh.stars, k, Star)
                if iteration > FULL_STEPS:
                    star = with_step(star, 0.5 * star.step)
                star = improved(ends, face, star, settled, density)
            else:
                star = first_guess(ends, face, density)
            head = (star.pressure - datum) + 0.5 * density * star.u * star.u
            compliance = where(leaves_critical(star) & (last_head <= head), 0.0, 1.0 / (density * star.c * star.slack))
            admittance = star.area * star.slack * compliance
            weighted_heads += admittance * head + star.area * star.u
            total_admittance += admittance
            stash(mesh.stars, k, star)
            stash(mesh.branches, k, Branch(head, compliance))

        common_head, settled = weighted_heads / total_admittance, everywhere
        for k in places:
            branch = fetch(mesh.branches, k, Branch)
            star = with_step(fetch(mesh.stars, k, Star), (common_head - branch.head) * branch.compliance)
            stash(mesh.stars, k, star)
            settled = settled & is_settled(star) & ((branch.compliance > 0.0) | (common_head <= branch.head))
        if not bits(~settled):
            return SOLVED
        last_head = where(settled, last_head, common_head)
    return Outcome(NO_CONVERGENCE, first_lane(~settled))
