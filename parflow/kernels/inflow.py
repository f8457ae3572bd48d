"""The value of an inlet's waveform at a given time."""

import math

from parflow.kernels.layout import Waveforms
from parflow.simd.lanes import pointwise


@pointwise
def waveform_at(waveforms: Waveforms, number: int, time: float) -> float:
    entry, times, values = waveforms.entries[number], waveforms.times, waveforms.values
    phase = time % entry.period
    if phase == 0 and time > 0:  # a table that runs once ends on its last row
        phase = entry.period
    if entry.harmonic_stop > entry.harmonic:
        angle = 2 * math.pi * phase / entry.period
        turn, total = complex(math.cos(angle), math.sin(angle)), 0j
        for k in range(entry.harmonic_stop - 1, entry.harmonic - 1, -1):
            total = total * turn + waveforms.harmonics[k]
        return total.real
    low, high = entry.row, entry.row_stop - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if times[middle] <= phase else (low, middle)
    return values[low] + (phase - times[low]) / (times[high] - times[low]) * (values[high] - values[low])
