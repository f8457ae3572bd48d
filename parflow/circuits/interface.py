"""Solves for the nodes between a circuit's blocks, level by level up its dissection and down again.

Each rank solves the fronts above its own blocks, so nothing travels down. On the way up it gets what
is left of the halves that it lacks. A front is the sum of two halves, whose order cannot matter.
"""

from typing import NamedTuple

import numpy as np

from parflow.circuits.fronts import factorise_front, pass_on, take_back
from parflow.circuits.system import System, Turn
from parflow.parallel.compiled import Wires, finish_exchange, start_exchange
from parflow.simd.lanes import Record, pointwise, spliced

VECTORS, MATRICES, VERDICTS = range(3)  # the channels of a level


def _integers(names: str) -> list[tuple[str, str]]:
    return [(name, "i8") for name in names.split()]


PART = np.dtype(
    [
        *_integers("own rim padded_own size"),  # nodes; the last two include the padding
        *_integers("vector factor rest places"),  # where its part of each array begins
        ("halves", "i8", (2,)),  # -1 for none
    ]
)
LEVEL = np.dtype([*_integers("channel"), ("fronts", "i8", (2,)), ("heard", "i8", (2,))])


class Interface(NamedTuple):
    parts: np.ndarray  # a rank's blocks and fronts, and the halves that other ranks hand it
    levels: np.ndarray
    places: np.ndarray  # of each node of a rim, in the parent's front
    vectors: np.ndarray  # as `System.change`
    factors: np.ndarray  # [shelf, left | right]
    rests: np.ndarray  # the matrices that are left of the rims, for two levels at a time
    matrix: np.ndarray  # of the front that is being factored
    verdicts: np.ndarray  # [this rank's | those that it hears, value]


@pointwise
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for i in range(np.uint64(count)):
        target[i] = source[i]


@pointwise
def _clear(values: np.ndarray, count: int) -> None:
    for i in range(np.uint64(count)):
        values[i] = 0.0


@spliced
def _of_rim(interface: Interface, part: Record) -> np.ndarray:
    return interface.vectors[part.vector + part.padded_own :]


@pointwise
def _hand_up(interface: Interface, block: Record, system: System, first: int, turn: Turn) -> None:
    """What a block's elimination has left of its rim, which begins at node `first`."""
    count, rest = block.rim, interface.rests[block.rest :]
    _copy(system.change[first:], _of_rim(interface, block), count)
    if not turn.assembles:
        return
    values, lower = system.matrix[turn.shelf], len(system.change)
    _clear(rest, count * count)
    for j in range(count):
        rest[j * count + j] = values[first + j]
        for entry in range(np.int64(system.columns[first + j]), np.int64(system.columns[first + j + 1])):
            i = system.rows[entry] - first
            rest[j * count + i], rest[i * count + j] = values[lower + entry], values[lower + len(system.rows) + entry]


@pointwise
def _factorise(interface: Interface, front: Record, factor: np.ndarray) -> None:
    matrix, own, size = interface.matrix, front.padded_own, front.size
    _clear(matrix, size * size)
    for j in range(front.own, own):
        matrix[j * size + j] = 1.0
    for side in range(2):
        if front.halves[side] >= 0:
            half = interface.parts[front.halves[side]]
            places = interface.places[half.places :]
            for j in range(half.rim):
                column, rest = matrix[places[j] * size :], interface.rests[half.rest + j * half.rim :]
                for i in range(np.uint64(half.rim)):
                    column[places[i]] += rest[i]
    factorise_front(matrix, own, size)
    _copy(matrix, factor, own * size)
    for j in range(size - own):
        _copy(matrix[(own + j) * size :], factor[own * size + j * own :], own)
    for j in range(front.rim):
        _copy(matrix[(own + j) * size + own :], interface.rests[front.rest + j * front.rim :], front.rim)


@pointwise
def _go_up(interface: Interface, front: Record, turn: Turn) -> None:
    x, factor = interface.vectors[front.vector :], interface.factors[turn.shelf][front.factor :]
    if turn.assembles:
        _factorise(interface, front, factor)
    _clear(x, front.size)
    for side in range(2):
        if front.halves[side] >= 0:
            half = interface.parts[front.halves[side]]
            places, inflows = interface.places[half.places :], _of_rim(interface, half)
            for i in range(np.uint64(half.rim)):
                x[places[i]] += inflows[i]
    pass_on(factor, front.size, x, 0, front.padded_own)


@pointwise
def _go_down(interface: Interface, front: Record, turn: Turn) -> None:
    x, left = interface.vectors[front.vector :], interface.factors[turn.shelf][front.factor :]
    take_back(left, left[front.padded_own * front.size :], front.padded_own, front.size, x)
    for side in range(2):
        if front.halves[side] >= 0:
            half = interface.parts[front.halves[side]]
            places, changes = interface.places[half.places :], _of_rim(interface, half)
            for i in range(np.uint64(half.rim)):
                changes[i] = x[places[i]]


def solve_interface(
    interface: Interface, system: System, batches: np.ndarray, levels: np.ndarray, wires: Wires, turn: Turn
) -> int:
    """From the net inflows at the rims of these blocks to their changes of pressure."""
    for batch in batches:
        _hand_up(interface, interface.parts[batch.part], system, batch.rim, turn)
    for level in levels:
        for kind in range(VECTORS, MATRICES + turn.assembles):
            start_exchange(wires, level.channel + kind)
            finish_exchange(wires, level.channel + kind)
        for front in range(level.fronts[0], level.fronts[1]):
            _go_up(interface, interface.parts[front], turn)
    for level in levels[::-1]:
        for front in range(level.fronts[0], level.fronts[1]):
            _go_down(interface, interface.parts[front], turn)
    for batch in batches:
        block = interface.parts[batch.part]
        _copy(_of_rim(interface, block), system.change[batch.rim :], block.rim)
    return 0


@pointwise
def agree(interface: Interface, levels: np.ndarray, wires: Wires) -> None:
    """Makes this rank's verdict the largest of all that share the circuit."""
    verdicts = interface.verdicts
    for level in levels:
        start_exchange(wires, level.channel + VERDICTS)
        finish_exchange(wires, level.channel + VERDICTS)
        for heard in range(level.heard[0], level.heard[1]):
            for k in range(verdicts.shape[1]):
                verdicts[0, k] = max(verdicts[0, k], verdicts[heard, k])
