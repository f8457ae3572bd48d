"""Copies of a rank's state as its last steps began, so that they can be taken back."""

from typing import NamedTuple

import numpy as np

from parflow.circuits.newton import Circuits
from parflow.kernels.layout import Mesh
from parflow.simd.lanes import peek, pointwise, poke
from parflow.solver.clock import CLOCK


class Keepsakes(NamedTuple):
    stretches: np.ndarray  # [stretch, its address | its words]
    copies: np.ndarray  # [step, word]


def keepsakes_of(mesh: Mesh, circuits: Circuits, clocks: np.ndarray, steps: int) -> Keepsakes:
    system, blocks = circuits.system, mesh.blocks
    arrays = (
        mesh.ends,
        mesh.windkessels,
        mesh.link_ends,
        circuits.groups,
        system.pressure,
        system.trend,
        *circuits.packs,
    )
    stretches = [(array.ctypes.data, array.nbytes // 8) for array in arrays]
    stretches += [
        (blocks[k:].ctypes.data, blocks.dtype["state"].itemsize // 8) for k in range(len(blocks) * bool(steps))
    ]
    stretches += [(clocks.ctypes.data, (CLOCK.names or ()).index("allowed_dt"))]
    return Keepsakes(np.array(stretches), np.zeros((steps, sum(words for _, words in stretches))))


@pointwise
def remember(keepsakes: Keepsakes, step: int) -> None:
    copy, first = keepsakes.copies[step % len(keepsakes.copies)], 0
    for stretch in keepsakes.stretches:
        address, words, own = stretch[0], stretch[1], copy[first:]
        for word in range(words):
            own[np.uint64(word)] = peek(address + 8 * word)
        first += words


@pointwise
def recall(keepsakes: Keepsakes, step: int) -> None:
    copy, first = keepsakes.copies[step % len(keepsakes.copies)], 0
    for stretch in keepsakes.stretches:
        for word in range(stretch[1]):
            poke(stretch[0] + 8 * word, copy[first + word])
        first += stretch[1]
