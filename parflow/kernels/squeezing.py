"""Outside pressures that vary in time.

Each stage sees them at its own time. In a cell p - p_ext is what the scheme advances, so the known
part of p moves with p_ext.
"""

from typing import NamedTuple

import numpy as np

from parflow.kernels.imex import Stage
from parflow.kernels.inflow import waveform_at
from parflow.kernels.layout import SLOTS, Waveforms, item
from parflow.simd.lanes import poke

# Its place is an address, or for a cell block * SLOTS + slot.
SQUEEZED = np.dtype([("place", "i8"), ("waveform", "i8"), ("constant", "f8")])


class Squeezes(NamedTuple):
    waveforms: Waveforms
    values: np.ndarray  # [waveform, stage]
    cells: np.ndarray  # of SQUEEZED, ghosts included
    others: np.ndarray


def squeeze(squeezes: Squeezes, blocks: np.ndarray, stage: Stage) -> int:
    values, now = squeezes.values, stage.number
    for number in range(len(values)):
        values[number, now] = waveform_at(squeezes.waveforms, number, stage.time)
    for k in range(len(squeezes.others)):
        one = squeezes.others[k]
        poke(one.place, one.constant + values[one.waveform, now])
    for k in range(len(squeezes.cells)):
        one = squeezes.cells[k]
        block, slot, outside = item(blocks, one.place // SLOTS), one.place % SLOTS, values[one.waveform]
        block.material.p_ext[slot] = one.constant + outside[now]
        if now:
            block.state.pressure[slot] += outside[now] - outside[now - 1]
        if now == 2:  # the last stage goes back to the step's start
            block.pressure_source[slot] += outside[2] - outside[0]
    return 0
