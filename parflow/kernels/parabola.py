"""Third-order reconstruction: the parabola with the averages of a cell and its two neighbours.

A face stays between the neighbouring averages, as with the MC limiter. Where three curvatures in
a row agree, the solution is smooth, and it may go beyond them by the smallest of those. So fronts
stay monotone and extrema keep their height, at any amplitude. The idea is Suresh and Huynh's
(1997, doi:10.1006/jcph.1997.5745).

An end cell has its neighbour's bounds, and that neighbour's parabola at the vessel's end. Its inner
face has the mean of the two cells: with the parabola there, a vessel of a few cells is unstable.
"""

import numpy as np

from parflow.kernels.layout import Neighbours, State, load_state
from parflow.kernels.tube_law import Law, is_artery
from parflow.simd.lanes import Lanes, Mask, Record, clip, load, maximum, minimum, pointwise, where

SHOCK = 0.01  # a second difference of pressure, as a share of rho c^2


@pointwise
def _difference(values: np.ndarray, i: int) -> Lanes:
    return load(values, i + 1) - load(values, i)


@pointwise
def _room(own: Lanes, behind: Lanes, ahead: Lanes) -> Lanes:
    """The size of the smallest of three curvatures of one sign, or else zero."""
    return maximum(maximum(minimum(own, minimum(behind, ahead)), -maximum(own, maximum(behind, ahead))), 0.0)


@pointwise
def rises(values: np.ndarray, i: int, has: Neighbours) -> tuple[Lanes, Lanes]:
    """From the lower face to the cell's average, and from there to the upper face."""
    back, ahead = _difference(values, i - 1), _difference(values, i)
    far_back, far_ahead = _difference(values, i - 2), _difference(values, i + 1)
    # An end cell takes the two differences of its neighbour.
    left = where(has.one_behind, where(has.one_ahead | ~has.two_behind, back, far_back), ahead)
    right = where(has.one_ahead, where(has.one_behind | ~has.two_ahead, ahead, far_ahead), back)
    curvature = right - left
    inwards_ahead = where(has.one_behind, far_ahead, _difference(values, i + 2)) - right
    inwards_back = left - where(has.one_ahead, far_back, _difference(values, i - 3))
    sees_ahead = has.three_ahead | (has.two_ahead & has.one_behind)
    sees_back = has.three_behind | (has.two_behind & has.one_ahead)
    curvature_ahead = where(sees_ahead, inwards_ahead, where(sees_back, inwards_back, 0.0))
    room = _room(curvature, where(sees_back, inwards_back, curvature_ahead), curvature_ahead)

    least, most = minimum(maximum(left, right), 0.0) - room, maximum(minimum(left, right), 0.0) + room
    lower = 0.5 * left + where(has.one_behind, where(has.one_ahead, 1 / 6, 0.5), -1 / 3) * curvature
    upper = 0.5 * left + where(has.one_behind, where(has.one_ahead, 1 / 3, 5 / 6), 0.0) * curvature
    return minimum(most, maximum(least, lower)), minimum(most, maximum(least, upper))


@pointwise
def _meets_a_shock(pressure: np.ndarray, i: int, has: Neighbours, bulk: Lanes) -> Mask:
    """Only in an end cell."""
    ahead, back = (
        _difference(pressure, i + 1) - _difference(pressure, i),
        _difference(pressure, i - 1) - _difference(pressure, i - 2),
    )
    return (~has.one_behind & has.two_ahead & (abs(ahead) > SHOCK * bulk)) | (
        ~has.one_ahead & has.two_behind & (abs(back) > SHOCK * bulk)
    )


@pointwise
def parabolic_faces(work: Record, i: int, has: Neighbours, law: Law) -> tuple[State, State, State]:
    """Q at the lower face and at the upper, and dQ."""
    values, (area, flow, pressure) = work.value, load_state(work.value, i)
    (a_in, a_out), (q_in, q_out) = rises(values.area, i, has), rises(values.flow, i, has)
    p_in, p_out = rises(values.pressure, i, has)
    a_in, a_out = clip(a_in, 0.5 * area), clip(a_out, 0.5 * area)
    if not is_artery(law):  # a shock that enters a vein would overshoot in an end cell of any slope
        k = where(_meets_a_shock(values.pressure, i, has, area * load(work.d, i)), 0.0, 1.0)
        a_in, a_out, q_in, q_out, p_in, p_out = k * a_in, k * a_out, k * q_in, k * q_out, k * p_in, k * p_out
    return (
        State(area - a_in, flow - q_in, pressure - p_in),
        State(area + a_out, flow + q_out, pressure + p_out),
        State(a_in + a_out, q_in + q_out, p_in + p_out),
    )
