"""Limited linear reconstruction: a cell's faces hold Q - dQ/2 and Q + dQ/2."""

import numpy as np

from parflow.kernels.layout import Neighbours, State, load_state, moved
from parflow.simd.lanes import Lanes, Record, clip, load, maximum, minimum, pointwise, where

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
def slope(limiter: int, values: np.ndarray, i: int, has: Neighbours) -> Lanes:
    """dQ across each cell; one-sided in a vessel's end cells, which keeps them second order."""
    here = load(values, i)
    ahead = load(values, i + 1) - here
    back = where(has.one_behind, here - load(values, i - 1), ahead)
    return limited(limiter, back, where(has.one_ahead, ahead, back))


@pointwise
def linear_faces(limiter: int, values: Record, i: int, has: Neighbours) -> tuple[State, State, State]:
    """Q at the lower face and at the upper, and dQ. At a steep front the area must still stay positive."""
    centre = load_state(values, i)
    area = clip(slope(limiter, values.area, i, has), centre.area)
    change = State(area, slope(limiter, values.flow, i, has), slope(limiter, values.pressure, i, has))
    return moved(centre, change, -0.5), moved(centre, change, 0.5), change
