"""Third-order reconstruction: the parabola with the averages of a cell and its two neighbours.

A face stays between the neighbouring averages, as with the MC limiter. Where three curvatures in
a row agree, the solution is smooth, and it may go beyond them by the smallest of those. So fronts
stay monotone and extrema keep their height, at any amplitude. The idea is Suresh and Huynh's
(1997, doi:10.1006/jcph.1997.5745).

An end cell has its neighbour's bounds, and that neighbour's parabola at the vessel's end. Its inner
face has the mean of the two cells: with the parabola there, a vessel of a few cells is unstable.
"""

import math

import numpy as np

from parflow.kernels.layout import Place
from parflow.simd.lanes import Lanes, Mask, is_nan, load, maximum, minimum, pointwise, where

SHOCK = 0.01  # a second difference of pressure, as a share of rho c^2


@pointwise
def second_difference(values: np.ndarray, i: int, place: Place) -> Lanes:
    """Not a number in an end cell, which `minimum` and `maximum` pass over as their first argument."""
    here = load(values, i)
    return ((load(values, i + 1) - here) + (load(values, i - 1) - here)) + where(
        place.is_first | place.is_last, math.nan, 0.0
    )


@pointwise
def _own(curvatures: np.ndarray, i: int, place: Place) -> Lanes:
    """An end cell takes its neighbour's, and two cells have none."""
    own = where(
        place.is_first, load(curvatures, i + 1), where(place.is_last, load(curvatures, i - 1), load(curvatures, i))
    )
    return where(is_nan(own), 0.0, own)


@pointwise
def _room(curvatures: np.ndarray, i: int, place: Place, own: Lanes) -> Lanes:
    """The size of the smallest of three curvatures of one sign, or else zero."""
    behind = where(place.is_last, load(curvatures, i - 2), load(curvatures, i - 1))
    ahead = where(place.is_first, load(curvatures, i + 2), load(curvatures, i + 1))
    least, most = minimum(behind, minimum(ahead, own)), maximum(behind, maximum(ahead, own))
    return maximum(maximum(least, -most), 0.0)


@pointwise
def rises(values: np.ndarray, curvatures: np.ndarray, i: int, place: Place, is_positive: bool) -> tuple[Lanes, Lanes]:
    """From the lower face to the cell's average, and from there to the upper face."""
    here, curvature = load(values, i), _own(curvatures, i, place)
    inner = where(place.is_first, load(values, i + 1) - here, here - load(values, i - 1))
    other, room = (
        inner + where(place.is_last, -1.0, 1.0) * curvature,
        _room(curvatures, i, place, where(place.is_long, curvature, 0.0)),
    )
    least, most = minimum(maximum(inner, other), 0.0) - room, maximum(minimum(inner, other), 0.0) + room
    if is_positive:
        least, most = maximum(least, -0.5 * here), minimum(most, 0.5 * here)
    lower = 0.5 * inner + where(place.is_first, -1 / 3, where(place.is_last, 0.0, 1 / 6)) * curvature
    upper = 0.5 * inner + where(place.is_first, 0.0, 1 / 3) * curvature
    return minimum(most, maximum(least, lower)), minimum(most, maximum(least, upper))


@pointwise
def meets_a_shock(curvatures: np.ndarray, i: int, place: Place, bulk: Lanes) -> Mask:
    """Only in an end cell. The curvatures are the pressure's."""
    return (abs(_own(curvatures, i, place)) > SHOCK * bulk) & (place.is_first | place.is_last)
