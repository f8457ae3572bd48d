"""For each kind of element, the routine that takes some of its packs through one phase of a Newton iteration."""

from collections.abc import Callable
from typing import Any

import numpy as np

from parflow.circuits.elements import ELEMENTS
from parflow.circuits.system import BATCH_BY_BATCH, BLOCK_BY_BLOCK, SHELVES, TOLERANCE, System, Turn
from parflow.kernels.layout import CACHE_LINE, Mesh, item
from parflow.simd.lanes import LANES, Lanes, Record, bits, lane, pointwise, prefetch, rarely, spread

LINEARISE, FOLLOW, FINISH = range(3)
AHEAD = 4  # packs: as many as are worked on while one arrives from memory


@pointwise
def _nothing(pack: Record, system: System, links: np.ndarray, mesh: Mesh, turn: Turn) -> Lanes:
    return spread(0.0)


@pointwise
def _note_excess(system: System, node: int, size: float) -> None:
    root = system.root[node]
    if size > system.excess[root]:
        system.excess[root], system.worst[root] = size, node
    elif not system.excess[root]:  # not a number: the node of the step before says more
        system.excess[root] = TOLERANCE


def _fetcher(record: np.dtype) -> Any:
    """Asks for a pack's memory from one share of it to another, without the shelves that are not in use."""
    size, slopes = record.itemsize, record["slopes"].itemsize
    lines, shelf_lines = -(-(size - slopes) // CACHE_LINE), -(-slopes // SHELVES // CACHE_LINE)

    @pointwise
    def fetch(packs: np.ndarray, index: int, shelf: int, third: int) -> None:
        pack = np.int64(packs.ctypes.data) + index * size
        for line in range(third * lines // 3, (third + 1) * lines // 3):
            prefetch(pack + slopes + line * CACHE_LINE)
        for line in range(shelf_lines * (third == 0)):
            prefetch(pack + shelf * (slopes // SHELVES) + line * CACHE_LINE)

    return fetch


def visit_of(name: str) -> Callable[..., int]:
    kind, element, fetch = list(ELEMENTS).index(name), ELEMENTS[name], _fetcher(ELEMENTS[name].record)
    linearise, follow, finish = element.linearise, element.follow or _nothing, element.finish or _nothing

    @pointwise
    def look_ahead(packs: np.ndarray, index: int, count: int, turn: Turn, phase: int) -> None:
        """A batch that stays in cache for all its phases fetches most of the next one meanwhile."""
        if turn.streams == BLOCK_BY_BLOCK:
            for third in range(3):
                fetch(packs, index + AHEAD, turn.shelf, third)
        elif turn.streams == BATCH_BY_BATCH:
            fetch(packs, index + (AHEAD if phase == LINEARISE else count), turn.shelf, phase)

    def visit(circuits: Any, mesh: Mesh, turn: Turn, phase: int, first: int, stop: int) -> int:
        """Returns whether any is unsettled."""
        system, packs, links, is_unsettled = circuits.system, circuits.packs[kind], circuits.packs[0], False
        for index in range(first, stop if phase == LINEARISE else first):
            look_ahead(packs, index, stop - first, turn, LINEARISE)
            linearise(item(packs, index), system, links, mesh, turn)
        for index in range(first, stop if phase == FINISH else first):
            look_ahead(packs, index, stop - first, turn, FINISH)
            finish(item(packs, index), system, links, mesh, turn)
        for index in range(first, stop if phase == FOLLOW else first):
            look_ahead(packs, index, stop - first, turn, FOLLOW)
            pack = item(packs, index)
            size = follow(pack, system, links, mesh, turn)
            unsettled = ~(size < TOLERANCE)
            if rarely(unsettled):
                is_unsettled = True
                for k in range(LANES):
                    if bits(unsettled) >> k & 1:
                        _note_excess(system, pack.nodes[k], lane(size, k))
        return is_unsettled

    return visit
