"""Solves the implicit stage of circuits, a cache-sized batch at a time.

Small circuits share a batch, and a large one has a batch for each block. A group is the batches
that iterate together. A circuit whose factor is dear is a group of its own, and keeps its slopes
and their factor for as long as Newton's steps shrink fast. It starts each stage from the pressures'
trend, which mostly saves an iteration.
"""

from typing import NamedTuple

import numpy as np

from parflow.circuits.elements import ELEMENTS
from parflow.circuits.elimination import clear, factorise_forward, substitute_back, substitute_forward
from parflow.circuits.interface import Interface, agree
from parflow.circuits.system import CHANGE, EXCESS, IS_FROZEN, PRESSURE, SHELVES, TOLERANCE, TREND, System, Turn
from parflow.circuits.visits import FINISH, FOLLOW, LINEARISE
from parflow.kernels.imex import STAGES, Stage
from parflow.kernels.layout import Mesh
from parflow.kernels.waves import MOST_ITERATIONS
from parflow.parallel.compiled import Wires
from parflow.simd.lanes import LANES, Record, largest, load, maximum, pointwise, spread
from parflow.simd.routines import call

# For a kept factor, as shares of: the implicit step that it was made for, Newton's step before, the
# stage's first step, the change that was foreseen, and the pressure.
OTHER_STEP, SLOW, CLOSE, FORESEEN, ROUND_OFF = 0.05, 0.3, 0.15, 0.3, 1e-11

BATCH = np.dtype(
    [
        *((name, "i8") for name in ("first", "rim", "stop")),  # of its nodes; only a block has a rim
        ("part", "i8"),  # of the interface, if it is a block
        ("packs", "i8", (len(ELEMENTS), 2)),  # of each kind: the first, and the one past the last
    ]
)
GROUP = np.dtype(
    [
        ("batches", "i8", (2,)),
        ("levels", "i8", (2,)),  # of the interface
        ("kept_step", "f8", (SHELVES,)),
        ("is_factored", "i8", (SHELVES,)),
        ("keeps_factor", "i8"),
        ("streams", "i8"),
        ("iterations", "i8"),  # so far, like the next; for profiling
        ("factorisations", "i8"),
    ]
)


class Circuits(NamedTuple):
    groups: np.ndarray  # those that need nothing from other ranks come first
    local_groups: int
    batches: np.ndarray
    system: System
    interface: Interface
    packs: tuple[np.ndarray, ...]  # of each kind of element
    routines: np.ndarray  # the addresses of each kind's, and then of `solve_interface`


@pointwise
def _nodes(batch: Record) -> range:
    return range(np.uint64(batch.first), np.uint64(batch.stop))  # unsigned, which spares the tests for a negative index


@pointwise
def _visit_all(phase: int, circuits: Circuits, mesh: Mesh, batch: Record, turn: Turn) -> bool:
    is_unsettled = False
    for kind in range(len(batch.packs)):
        first, stop = batch.packs[kind, 0], batch.packs[kind, 1]
        if first < stop:
            is_unsettled |= call(circuits.routines[kind], (circuits, mesh, turn, phase, first, stop)) != 0
    return is_unsettled


@pointwise
def _largest(values: np.ndarray, batch: Record, most: float) -> float:
    """It passes over what is not a number, so that all ranks judge alike."""
    whole, lanes = batch.stop - (batch.stop - batch.first) % LANES, spread(most)
    for node in range(batch.first, whole, LANES):
        lanes = maximum(abs(load(values, node)), lanes)
    for node in range(whole, batch.stop):
        lanes = maximum(spread(abs(values[node])), lanes)
    return largest(lanes)


@pointwise
def _move_unsettled(system: System, batch: Record) -> None:
    for node in _nodes(batch):  # a root comes after all of its circuit
        moves = system.excess[system.root[node]] > 0
        system.moves[node], system.excess[node] = moves, 0.0
        if moves:
            system.pressure[node] += system.change[node]


@pointwise
def _foresee(system: System, batch: Record, stage: Stage, share: float) -> None:
    if not stage.number:
        for node in _nodes(batch):
            system.before[node] = system.pressure[node]
    for node in _nodes(batch):
        system.pressure[node] += share * system.trend[node]


@pointwise
def _eliminate(circuits: Circuits, mesh: Mesh, batch: Record, turn: Turn) -> None:
    system = circuits.system
    for node in _nodes(batch):
        system.change[node] = 0.0
    if turn.assembles:
        clear(system, turn.shelf, batch.first, batch.stop)
    _visit_all(LINEARISE, circuits, mesh, batch, turn)
    if turn.assembles:
        factorise_forward(system, turn.shelf, batch.first, batch.rim)
    else:
        substitute_forward(system, turn.shelf, batch.first, batch.rim)


@pointwise
def _follow(circuits: Circuits, mesh: Mesh, batch: Record, turn: Turn, keeps_factor: bool) -> None:
    system, verdict = circuits.system, circuits.interface.verdicts[0]
    substitute_back(system, turn.shelf, batch.first, batch.rim)
    if _visit_all(FOLLOW, circuits, mesh, batch, turn):
        verdict[EXCESS] = max(verdict[EXCESS], TOLERANCE, system.excess[batch.stop - 1])
    if keeps_factor:
        verdict[CHANGE] = _largest(system.change, batch, verdict[CHANGE])
        verdict[TREND] = _largest(system.trend, batch, verdict[TREND])
        verdict[PRESSURE] = _largest(system.pressure, batch, verdict[PRESSURE])


@pointwise
def _finish(circuits: Circuits, mesh: Mesh, batch: Record, turn: Turn, keeps_factor: bool) -> None:
    system = circuits.system
    for node in _nodes(batch):
        system.pressure[node] += system.change[node]
    if keeps_factor and turn.stage.number == STAGES - 1:
        for node in _nodes(batch):  # a change that has asked for new slopes is too sudden to go on
            system.trend[node] = 0.0 if turn.renews else system.pressure[node] - system.before[node]
    _visit_all(FINISH, circuits, mesh, batch, turn)


@pointwise
def _give_up(system: System, batches: np.ndarray, largest_excess: float) -> int:
    """The node of the worst step, unless another rank has it."""
    failed = -1 if largest_excess else batches[0].stop - 1
    for node in range(batches[0].first, batches[-1].stop):
        failed = system.worst[node] if system.excess[node] >= largest_excess > 0 else failed
        system.excess[node] = 0.0
    return failed


def solve_group(
    circuits: Circuits, mesh: Mesh, wires: Wires, number: int, stage: Stage, density: float, is_frozen: bool
) -> int:
    """Returns -1, or the node at which Newton failed. A frozen rank only tells the others that it is."""
    group, system, interface, h = circuits.groups[number], circuits.system, circuits.interface, stage.implicit_step
    batches, levels = (
        circuits.batches[group.batches[0] : group.batches[1]],
        interface.levels[group.levels[0] : group.levels[1]],
    )
    shelf, verdict = stage.number if group.keeps_factor else 0, interface.verdicts[0]
    renews, first_size, size = not group.keeps_factor or abs(group.kept_step[shelf] - h) > OTHER_STEP * h, 0.0, 0.0
    for iteration in range(MOST_ITERATIONS):
        turn = Turn(stage, density, iteration, shelf, renews, renews or not group.is_factored[shelf], group.streams)
        for batch in batches:
            if iteration:
                system.excess[batch.stop - 1] += group.keeps_factor or len(levels)  # all one circuit
                _move_unsettled(system, batch)
            elif group.keeps_factor:
                _foresee(system, batch, stage, 0.0 if renews else stage.progress)
            _eliminate(circuits, mesh, batch, turn)
        if len(levels):
            call(circuits.routines[-1], (interface, system, batches, levels, wires, turn))
        for word in range(len(verdict)):
            verdict[word] = is_frozen and word == IS_FROZEN
        for batch in batches:
            _follow(circuits, mesh, batch, turn, group.keeps_factor)
        agree(interface, levels, wires)
        group.iterations += 1
        group.factorisations += turn.assembles

        goes_on = verdict[EXCESS] > 0
        if group.keeps_factor:
            group.is_factored[shelf], group.kept_step[shelf] = True, h if renews else group.kept_step[shelf]
            earlier_size, size = size, verdict[CHANGE]
            # The last stage always confirms its step, since the short first one would magnify what it leaves.
            foreseen = stage.progress * verdict[TREND] if stage.number < STAGES - 1 else 0.0
            allowed = max(CLOSE * first_size, FORESEEN * foreseen, ROUND_OFF * verdict[PRESSURE])
            goes_on |= not renews and size > allowed
            first_size = first_size if iteration else size
            renews = iteration > 0 and size > SLOW * earlier_size
        if verdict[IS_FROZEN]:
            _give_up(system, batches, verdict[EXCESS])
            return -1
        if not goes_on:
            for batch in batches:
                _finish(circuits, mesh, batch, turn, group.keeps_factor)
            return -1
    return _give_up(system, batches, verdict[EXCESS])
