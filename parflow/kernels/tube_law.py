"""The tube law p = p_ext + K (alpha^m - alpha^n), with alpha = A / A0."""

from typing import NamedTuple

from parflow.simd.lanes import Lanes, kernel, pointwise, spread, sqrt
from parflow.simd.powers import exp, log, whole_power


class Law(NamedTuple):
    m: float
    n: float


class Response(NamedTuple):
    """What the wall does at some alpha, per unit of stiffness K."""

    stress: Lanes  # alpha^m - alpha^n
    bulk: Lanes  # m alpha^m - n alpha^n, so that K bulk = A d = rho c^2
    doubled_bulk: Lanes  # an artery's needs no product


ARTERY = Law(0.5, 0.0)


@pointwise
def is_artery(law: Law) -> bool:
    return law.m == ARTERY.m and law.n == ARTERY.n


@kernel
def _powers(law: Law, alpha: Lanes) -> tuple[Lanes, Lanes]:
    twice_m, twice_n = int(2 * law.m), int(2 * law.n)
    if twice_m == 2 * law.m and twice_n == 2 * law.n:  # veins and Olufsen's law
        root = sqrt(alpha)
        return whole_power(root, twice_m), 1.0 / whole_power(root, -twice_n)
    logarithm = log(alpha)
    return exp(law.m * logarithm), exp(law.n * logarithm)


@pointwise
def powers(law: Law, alpha: Lanes) -> tuple[Lanes, Lanes]:
    return (sqrt(alpha), spread(1.0)) if is_artery(law) else _powers(law, alpha)


@pointwise
def response_to(law: Law, alpha_m: Lanes, alpha_n: Lanes) -> Response:
    return Response(alpha_m - alpha_n, law.m * alpha_m - law.n * alpha_n, 2 * law.m * alpha_m - 2 * law.n * alpha_n)


@pointwise
def response(law: Law, alpha: Lanes) -> Response:
    return response_to(law, *powers(law, alpha))


@pointwise
def critical_growth(law: Law, wall: Response) -> Lanes:
    """d ln(A c) / d ln A: how the critical flow grows with the area."""
    return 1.0 + 0.5 * (law.m + law.n - law.m * law.n * wall.stress / wall.bulk)
