"""Critical flow at a vessel's end.

Out of a vessel, the flow along the wave peaks where u = c. A lower pressure at the node then draws no
more, and its surplus is lost as in a waterfall. Flow that arrives faster than its waves passes as it is,
until the node pushes a jump back into the vessel. Into a vessel, blood enters at u = -c at most, as over a weir.
"""

from parflow.kernels.tube_law import Law, critical_growth, response
from parflow.kernels.waves import MOST_ITERATIONS, Face, Star, star_of, stepped
from parflow.simd.lanes import Lanes, Mask, Record, bits, kernel, load, maximum, pointwise, rarely, spread, where

# u / c at a choked end. At 1 the area would have no slope by the total pressure. The flow is within 1e-5 of its peak.
CRITICAL = 0.998
_TOLERANCE = 1e-7


@pointwise
def _growth(ends: Record, area: Lanes) -> Lanes:
    law = Law(ends.m, ends.n)
    return critical_growth(law, response(law, area * load(ends.per_rest_area, 0)))


@pointwise
def _least_z(ends: Record, face: Face, z: Lanes, wanted: Mask, density: float) -> Lanes:
    """Where the wave is critical; or, from a faster face, where it is slow again with the face's own flow."""
    floor = spread(0.0)
    for is_jump in False, True:
        if is_jump:
            wanted, floor = wanted & (face.u > CRITICAL * face.c), z
            z = where(wanted, z * z, z)
        moves = wanted
        for _ in range(MOST_ITERATIONS):
            if not bits(moves):
                break
            star = star_of(ends, face, z, floor, density)
            if is_jump:
                step = (star.u - face.u * face.area / star.area) / star.slack
            else:
                step = (star.u / star.c - CRITICAL) / (1.0 + CRITICAL * (_growth(ends, star.area) - 1.0))
            z = where(moves, maximum(stepped(z, step), floor), z)
            moves = moves & (abs(z - star.z) > _TOLERANCE * z)
    return z


@kernel
def _held(ends: Record, face: Face, star: Star, density: float) -> Star:
    crosses = (star.u > CRITICAL * star.c) & (star.least_z <= 0.0)
    if bits(crosses):
        z = _least_z(ends, face, star.z, crosses, density)
        star = star_of(ends, face, z, where(crosses, z, star.least_z), density)
    u, slack = maximum(star.u, -star.c), where(enters_critical(star), star.c * _growth(ends, star.area), star.slack)
    return Star(star.area, u, star.pressure, star.c, slack, star.z, star.least_z, star.step)


@pointwise
def held_to_critical(ends: Record, face: Face, star: Star, density: float) -> Star:
    return _held(ends, face, star, density) if rarely(abs(star.u) > CRITICAL * star.c) else star


@pointwise
def leaves_critical(star: Star) -> Mask:
    return star.z <= star.least_z


@pointwise
def enters_critical(star: Star) -> Mask:
    return star.u <= -star.c
