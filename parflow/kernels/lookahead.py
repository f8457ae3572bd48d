"""Fetches what the next block will need, a little with each vector of cells, for a mesh that outgrows the cache.

Memory is fastest in a few long runs, so each goes straight on, whichever arrays it holds.
"""

from typing import Any, NamedTuple

import numpy as np

from parflow.kernels.imex import Stage
from parflow.kernels.layout import BLOCK, CACHE_LINE, SLOTS, Mesh, item
from parflow.simd.lanes import LANES, pointwise, prefetch

_TURNS = SLOTS // LANES
_BLOCK, _STATE = BLOCK.itemsize, BLOCK["state"].itemsize  # bytes. A block begins with its state, start and material
_ARRAY = _STATE // 3
_REST = 3 * _STATE + _ARRAY  # past an array that arteries do not read
_END_LINES = 3 * LANES // 4  # a turn: enough for vessels of three cells
_LEAD = 12  # packs of ends, since a block also fills some that are solved later


class Run(NamedTuple):
    address: int
    stride: int  # bytes a turn


class Upcoming(NamedTuple):
    block: int  # an address; zero if nothing is to be fetched
    ends: Run
    windkessels: Run
    ports: Run
    with_start: bool
    with_material: bool


@pointwise
def _run(records: np.ndarray, first: int, stop: int) -> Run:
    start: Any = np.int64(records.ctypes.data)
    return Run(start + first * records.itemsize, (stop - first) * records.itemsize // _TURNS + 1)


@pointwise
def upcoming_after(mesh: Mesh, number: int, stage: Stage) -> Upcoming:
    this, next_one = item(mesh.blocks, number), item(mesh.blocks, min(number + 1, len(mesh.blocks) - 1))
    address = _run(mesh.blocks, number + 1, 0).address if mesh.streams else 0
    if address:
        prefetch(_run(mesh.nodes, this.nodes_stop, 0).address + CACHE_LINE)
        prefetch(address + 2 * _BLOCK - CACHE_LINE)
        prefetch(address + 2 * _BLOCK - 2 * CACHE_LINE)
        for array in range(3):
            prefetch(address + 2 * _STATE + array * _ARRAY)
    return Upcoming(
        address,
        _run(mesh.ends, this.ends_stop + _LEAD, next_one.ends_stop + _LEAD),
        _run(mesh.windkessels, this.windkessels_stop, next_one.windkessels_stop),
        _run(mesh.ports, this.ports_stop, next_one.ports_stop),
        stage.number != 1,
        this.material_stride != 0,  # the next block is most likely like this one
    )


@pointwise
def _fetch(run: Run, turn: int, lines: int) -> None:
    for line in range(lines):
        prefetch(run.address + turn * run.stride + line * CACHE_LINE)


@pointwise
def _fetch_all(address: int, size: int, turn: int) -> None:
    stride = -(-size // _TURNS)
    _fetch(Run(address, stride), turn, -(-stride // CACHE_LINE))


@pointwise
def fetch_ahead(upcoming: Upcoming, turn: int) -> None:
    if not upcoming.block:
        return
    _fetch_all(upcoming.block + _BLOCK, _STATE, turn)  # the state a block earlier, because of the ghosts
    if upcoming.with_start:
        _fetch_all(upcoming.block + _STATE, _STATE, turn)
    if upcoming.with_material:
        _fetch_all(upcoming.block + 2 * _STATE, _STATE, turn)
    _fetch_all(upcoming.block + _REST, _BLOCK - _REST, turn)
    _fetch(upcoming.ends, turn, _END_LINES)
    _fetch(upcoming.windkessels, turn, LANES // 4)
    _fetch(upcoming.ports, turn, 1)
