"""Sampling of the solution at given points and times, linear in both."""

from typing import NamedTuple

import numpy as np

from parflow.kernels.layout import SLOTS, Mesh, get_one, item
from parflow.simd.lanes import LANES, kernel, pointwise

IN_CELL, AT_END, IN_LINK = range(3)  # a source is a cell, an end's star state, or an end of a link
POINT = np.dtype([("below", "i8"), ("above", "i8"), ("weight", "f8")])


class Recorder(NamedTuple):
    points: np.ndarray  # of POINT
    times: np.ndarray  # ends with infinity
    values: np.ndarray  # [time, point, area | flow | pressure]
    before: np.ndarray  # [point, area | flow | pressure] at the start of the step
    taken: np.ndarray  # its one element counts the times done


def source_of(kind: int, place: np.ndarray) -> np.ndarray:
    return 4 * place + kind


@pointwise
def _source(mesh: Mesh, source: int) -> tuple[float, float, float]:
    kind, place = source & 3, source >> 2
    if kind == IN_CELL:
        return get_one(item(mesh.blocks, place // SLOTS).state, place % SLOTS)
    if kind == AT_END:
        return get_one(item(mesh.ends, place // LANES).state, place % LANES)
    return get_one(item(mesh.link_ends, place // LANES), place % LANES)


@kernel
def _read(mesh: Mesh, points: np.ndarray, values: np.ndarray) -> None:
    for k in range(len(points)):
        point = points[k]
        below, above = _source(mesh, point.below), _source(mesh, point.above)
        for m in range(3):
            values[k, m] = below[m] + point.weight * (above[m] - below[m])


@pointwise
def look_before_step(mesh: Mesh, recorder: Recorder, end: float) -> None:
    if recorder.times[recorder.taken[0]] <= end:
        _read(mesh, recorder.points, recorder.before)


@pointwise
def record_after_step(mesh: Mesh, recorder: Recorder, start: float, end: float) -> None:
    while recorder.times[recorder.taken[0]] <= end:
        values, before = recorder.values[recorder.taken[0]], recorder.before
        weight = (recorder.times[recorder.taken[0]] - start) / (end - start)
        _read(mesh, recorder.points, values)
        for k in range(len(values)):
            for m in range(3):
                values[k, m] = before[k, m] + weight * (values[k, m] - before[k, m])
        recorder.taken[0] += 1
