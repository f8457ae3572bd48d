"""Sampling of the solution at given points and times, linear in both."""

from typing import NamedTuple

import numpy as np

from parflow.kernels.layout import State
from parflow.simd.lanes import kernel, peek, pointwise

# A point lies between two states, each given by the addresses of its area, flow and pressure.
POINT = np.dtype([("below", "i8", (3,)), ("above", "i8", (3,)), ("weight", "f8")])


class Recorder(NamedTuple):
    points: np.ndarray  # of POINT
    times: np.ndarray  # ends with infinity
    values: np.ndarray  # [time, point * (area | flow | pressure)]
    readings: np.ndarray  # [parity of the number of steps done, likewise]
    taken: np.ndarray  # its one element counts the times done
    read_after: np.ndarray  # its one element: how many steps were done at the last reading


def addresses_in(field: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Of a field of records, where a place is record * its length + index. The records must outlive them."""
    record, index = np.divmod(places, field.shape[1])
    return field.ctypes.data + record * field.strides[0] + index * field.itemsize


def addresses_of(states: np.ndarray, places: np.ndarray) -> np.ndarray:
    """[place, area | flow | pressure]"""
    return np.stack([addresses_in(states[name], places) for name in State._fields], axis=1)


@kernel
def _read(points: np.ndarray, values: np.ndarray) -> None:
    for k in range(len(points)):
        point = points[k]
        for m in range(3):
            below = peek(point.below[m])
            values[3 * k + m] = below + point.weight * (peek(point.above[m]) - below)


@pointwise
def _is_due(recorder: Recorder, end: float) -> bool:
    return recorder.times[recorder.taken[0]] <= end


@pointwise
def look_before_step(recorder: Recorder, steps: int, end: float, is_first: bool) -> None:
    """The step before has left its reading if it took a sample, unless Python has run since."""
    has_reading = not is_first and recorder.read_after[0] == steps
    if _is_due(recorder, end) and not has_reading:
        _read(recorder.points, recorder.readings[steps & 1])


@pointwise
def record_after_step(recorder: Recorder, steps: int, start: float, end: float) -> None:
    if not _is_due(recorder, end):
        return
    before, after, recorder.read_after[0] = recorder.readings[steps & 1], recorder.readings[~steps & 1], steps + 1
    _read(recorder.points, after)
    while _is_due(recorder, end):
        values, weight = recorder.values[recorder.taken[0]], (recorder.times[recorder.taken[0]] - start) / (end - start)
        for k in range(len(values)):
            values[k] = before[k] + weight * (after[k] - before[k])
        recorder.taken[0] += 1


@pointwise
def forget_after(recorder: Recorder, time: float) -> None:
    """What the steps from that time on have taken. The very first sample belongs to the step after it."""
    recorder.read_after[0] = -1
    while recorder.taken[0]:
        last = recorder.times[recorder.taken[0] - 1]
        if last < time or (last == time and recorder.taken[0] > 1):
            return
        recorder.taken[0] -= 1
