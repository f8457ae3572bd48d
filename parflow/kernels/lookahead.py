"""Fetches memory ahead of its use, a little with each vector of cells, for a mesh that outgrows the cache."""

from typing import NamedTuple

import numpy as np

from parflow.kernels.imex import Stage
from parflow.kernels.layout import BLOCK, CACHE_LINE, ENDS, PORT, SLOTS, WINDKESSELS, Mesh, item
from parflow.simd.lanes import LANES, pointwise, prefetch

_TURNS = SLOTS // LANES
_BLOCK, _ENDS, _WINDKESSELS, _PORT = (kind.itemsize for kind in (BLOCK, ENDS, WINDKESSELS, PORT))  # bytes
_STATE = BLOCK["state"].itemsize  # a block begins with three records of this size: state, start and material
_REST = 3 * _STATE + _STATE // 3  # past an array that arteries do not read
_STATE_LINES, _REST_LINES = (-(-size // (_TURNS * CACHE_LINE)) for size in (_STATE, _BLOCK - _REST))  # a turn
_END_LINES, _WINDKESSEL_LINES = 7, 2  # enough for vessels of two cells


class Upcoming(NamedTuple):
    """What the next block and its nodes will need."""

    block: int  # an address, like the next three; zero if nothing is to be fetched
    ends: int
    windkessels: int
    ports: int
    with_start: bool
    with_material: bool


@pointwise
def _address(records: np.ndarray, index: int, size: int) -> int:
    return np.int64(records.ctypes.data) + index * size  # type: ignore[return-value]


@pointwise
def upcoming_after(mesh: Mesh, number: int, stage: Stage) -> Upcoming:
    block = item(mesh.blocks, number)
    return Upcoming(
        _address(mesh.blocks, number + 1, _BLOCK) if mesh.streams else 0,
        _address(mesh.ends, block.ends_stop, _ENDS),
        _address(mesh.windkessels, block.windkessels_stop, _WINDKESSELS),
        _address(mesh.ports, block.ports_stop, _PORT),
        stage.number != 1,
        block.material_stride != 0,  # the next block is most likely like this one
    )


@pointwise
def _fetch(address: int, turn: int, lines: int) -> None:
    for line in range(lines):
        prefetch(address + (turn * lines + line) * CACHE_LINE)


@pointwise
def fetch_ahead(upcoming: Upcoming, turn: int) -> None:
    if not upcoming.block:
        return
    _fetch(upcoming.block + _BLOCK, turn, _STATE_LINES)  # the state a block earlier, because of the ghosts
    if upcoming.with_start:
        _fetch(upcoming.block + _STATE, turn, _STATE_LINES)
    if upcoming.with_material or not turn:
        for array in range(3):
            _fetch(upcoming.block + 2 * _STATE + array * (_STATE // 3), turn, 1)
    _fetch(upcoming.block + _REST, turn, _REST_LINES)
    _fetch(upcoming.ends, turn, _END_LINES)
    _fetch(upcoming.windkessels, turn, _WINDKESSEL_LINES)
    _fetch(upcoming.ports, turn, 1)
