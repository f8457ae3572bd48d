"""Limited linear reconstruction: a cell's faces hold Q - dQ/2 and Q + dQ/2."""

import numpy as np

from parflow.kernels.layout import Place
from parflow.simd.lanes import Lanes, load, maximum, minimum, pointwise, where

LIMITERS = ("minmod", "mc", "van-leer", "third-order")
MINMOD, MONOTONISED_CENTRAL, VAN_LEER, THIRD_ORDER = range(4)


@pointwise
def minmod(a: Lanes, b: Lanes) -> Lanes:
    """The median of a, b and 0."""
    return maximum(minimum(a, b), minimum(maximum(a, b), 0.0))


@pointwise
def limited(limiter: int, back: Lanes, ahead: Lanes) -> Lanes:
    if limiter == MINMOD:
        return minmod(back, ahead)
    if limiter == MONOTONISED_CENTRAL:
        return minmod(2.0 * minmod(back, ahead), 0.5 * (back + ahead))
    product = back * ahead
    return where(product > 0.0, 2.0 * product / (back + ahead), 0.0)


@pointwise
def slope(limiter: int, values: np.ndarray, i: int, place: Place) -> Lanes:
    """dQ across each cell; one-sided in a vessel's end cells, which keeps them second order."""
    here = load(values, i)
    ahead = load(values, i + 1) - here
    back = where(place.is_first, ahead, here - load(values, i - 1))
    return limited(limiter, back, where(place.is_last, back, ahead))
