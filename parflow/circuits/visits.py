"""For each kind of element, the routine that takes some of its packs through one phase of a Newton iteration."""

from collections.abc import Callable
from typing import Any

import numpy as np

from parflow.circuits.elements import ELEMENTS
from parflow.circuits.system import TOLERANCE, System, Turn
from parflow.kernels.layout import Mesh, item
from parflow.simd.lanes import LANES, Lanes, Record, bits, lane, pointwise, spread

LINEARISE, FOLLOW, FINISH = range(3)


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


def visit_of(name: str) -> Callable[..., int]:
    kind, element = list(ELEMENTS).index(name), ELEMENTS[name]
    linearise, follow, finish = element.linearise, element.follow or _nothing, element.finish or _nothing

    def visit(circuits: Any, mesh: Mesh, turn: Turn, phase: int, first: int, stop: int) -> int:
        """Returns whether any is unsettled."""
        system, packs, links, is_unsettled = circuits.system, circuits.packs[kind], circuits.packs[0], False
        for index in range(first, stop):
            pack = item(packs, index)
            if phase == LINEARISE:
                linearise(pack, system, links, mesh, turn)
            elif phase == FINISH:
                finish(pack, system, links, mesh, turn)
            else:
                size = follow(pack, system, links, mesh, turn)
                unsettled = bits(~(size < TOLERANCE))
                for k in range(LANES if unsettled else 0):
                    if unsettled >> k & 1:
                        is_unsettled = True
                        _note_excess(system, pack.nodes[k], lane(size, k))
        return is_unsettled

    return visit
