"""Limited linear reconstruction: a cell's faces hold Q - dQ/2 and Q + dQ/2."""

import numpy as np

from parflow.kernels.layout import State, load_state
from parflow.simd.lanes import Lanes, Mask, Record, clip, load, maximum, minimum, pointwise, where

LIMITERS = ("minmod", "mc", "van-leer")
MINMOD, MONOTONISED_CENTRAL, VAN_LEER = range(3)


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
def slope(limiter: int, values: np.ndarray, i: int, is_first: Mask, is_last: Mask) -> Lanes:
    """dQ across each cell; one-sided in a vessel's end cells, which keeps them second order."""
    here = load(values, i)
    ahead = load(values, i + 1) - here
    back = where(is_first, ahead, here - load(values, i - 1))
    return limited(limiter, back, where(is_last, back, ahead))


@pointwise
def reconstruct(limiter: int, values: Record, i: int, is_first: Mask, is_last: Mask) -> tuple[State, State]:
    """Q and dQ. At a steep front a one-sided slope must still leave the area positive."""
    centre = load_state(values, i)
    area = clip(slope(limiter, values.area, i, is_first, is_last), centre.area)
    flow = slope(limiter, values.flow, i, is_first, is_last)
    return centre, State(area, flow, slope(limiter, values.pressure, i, is_first, is_last))
