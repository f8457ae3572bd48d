"""The Junction Riemann Problem, for any number of vessels pointing either way.

The star states conserve mass and share one total pressure H = p + rho u^2 / 2. Along each wave
dq/dH = -A / (rho c), an admittance, so a Newton step is a weighted mean and needs no matrix.
"""

from typing import NamedTuple

from parflow.kernels.layout import Mesh, item
from parflow.kernels.outcome import SOLVED, Outcome, failure
from parflow.kernels.waves import (
    MOST_ITERATIONS,
    Face,
    Star,
    first_guess,
    improved,
    is_settled,
    is_subcritical,
    with_step,
)
from parflow.simd.lanes import Lanes, Record, bits, fetch, pointwise, spread, stash


class Branch(NamedTuple):
    head: Lanes  # total pressure
    compliance: Lanes  # dA/A per unit of it


@pointwise
def solve_junctions(mesh: Mesh, nodes: Record, shelf: int, density: float) -> Outcome:
    """From `mesh.faces` to `mesh.stars`, where this pack's ends begin at `shelf`."""
    zero, places = spread(0.0), range(shelf, shelf + nodes.degree)
    datum = fetch(mesh.faces, shelf, Face).pressure  # counting heads from it keeps rest exact
    settled = subcritical = always_subcritical = everywhere = zero >= 0.0

    for iteration in range(MOST_ITERATIONS):
        weighted_heads, total_admittance, subcritical = zero, zero, everywhere
        for k in places:
            face = fetch(mesh.faces, k, Face)
            star = first_guess(face)
            if iteration:
                star = improved(
                    item(mesh.ends, nodes.first + k - shelf), face, fetch(mesh.stars, k, Star), settled, density
                )
            head = (star.pressure - datum) + 0.5 * density * star.u * star.u
            compliance = 1.0 / (density * star.c * (star.c - star.u))
            admittance = star.area * (star.c - star.u) * compliance
            weighted_heads += admittance * head + star.area * star.u
            total_admittance += admittance
            subcritical = subcritical & is_subcritical(star)
            stash(mesh.stars, k, star)
            stash(mesh.branches, k, Branch(head, compliance))

        common_head, settled = weighted_heads / total_admittance, everywhere
        for k in places:
            branch = fetch(mesh.branches, k, Branch)
            star = with_step(fetch(mesh.stars, k, Star), (common_head - branch.head) * branch.compliance)
            stash(mesh.stars, k, star)
            settled = settled & is_settled(star)
        always_subcritical = always_subcritical & subcritical
        if not bits(~settled):
            break
    failed = ~(settled & subcritical)
    return failure(failed, ~always_subcritical) if bits(failed) else SOLVED
