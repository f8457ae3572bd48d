"""Solves the implicit stage of circuits, a cache-sized batch of them at a time.

A circuit whose factor is dear is a batch of its own, and keeps its slopes and their factor for as
long as Newton's steps shrink fast.
"""

from typing import NamedTuple

import numpy as np

from parflow.circuits.elements import ELEMENTS
from parflow.circuits.elimination import clear, factorise, substitute_back, substitute_forward
from parflow.circuits.system import SHELVES, TOLERANCE, System, Turn
from parflow.circuits.visits import FINISH, FOLLOW, LINEARISE
from parflow.kernels.imex import Stage
from parflow.kernels.layout import Mesh
from parflow.kernels.waves import MOST_ITERATIONS
from parflow.simd.lanes import Record, pointwise
from parflow.simd.routines import call

# For a kept factor, as shares of: the implicit step that it was made for, the step before, the
# stage's first step, and the pressure.
OTHER_STEP, SLOW, CLOSE, ROUND_OFF = 0.05, 0.3, 0.15, 1e-11

BATCH = np.dtype(
    [
        ("nodes", "i8", (2,)),  # the first, and the one past the last
        ("packs", "i8", (len(ELEMENTS), 2)),  # likewise, of each kind
        ("kept_step", "f8", (SHELVES,)),
        ("is_factored", "i8", (SHELVES,)),
        ("keeps_factor", "i8"),
        ("iterations", "i8"),  # so far, like the next; for profiling
        ("factorisations", "i8"),
    ]
)


class Circuits(NamedTuple):
    batches: np.ndarray  # those that need nothing from other ranks come first
    local_batches: int
    system: System
    packs: tuple[np.ndarray, ...]  # of each kind of element
    visits: np.ndarray  # the address of each kind's routine


@pointwise
def _visit_all(phase: int, circuits: Circuits, mesh: Mesh, batch: Record, turn: Turn) -> bool:
    is_unsettled = False
    for kind in range(len(circuits.visits)):
        first, stop = batch.packs[kind, 0], batch.packs[kind, 1]
        if first < stop:
            is_unsettled |= call(circuits.visits[kind], (circuits, mesh, turn, phase, first, stop)) != 0
    return is_unsettled


@pointwise
def _largest(values: np.ndarray, first: int, stop: int) -> float:
    most = 0.0
    for node in range(np.uint64(first), np.uint64(stop)):
        most = max(most, abs(values[node]))
    return most


@pointwise
def _move_unsettled(system: System, first: int, stop: int) -> None:
    for node in range(np.uint64(first), np.uint64(stop)):  # a root comes after all of its circuit
        moves = system.excess[system.root[node]] > 0
        system.moves[node], system.excess[node] = moves, 0.0
        if moves:
            system.pressure[node] += system.change[node]


def solve_batch(circuits: Circuits, mesh: Mesh, number: int, stage: Stage, density: float) -> int:
    """Returns -1, or the node at which Newton failed."""
    batch = circuits.batches[number]
    system, first, stop, h = circuits.system, batch.nodes[0], batch.nodes[1], stage.implicit_step
    shelf = stage.number if batch.keeps_factor else 0
    renews, first_size, size = not batch.keeps_factor or abs(batch.kept_step[shelf] - h) > OTHER_STEP * h, 0.0, 0.0
    for iteration in range(MOST_ITERATIONS):
        if iteration:
            _move_unsettled(system, first, stop)
        turn = Turn(stage, density, iteration, shelf, renews, renews or not batch.is_factored[shelf])
        for node in range(np.uint64(first), np.uint64(stop)):
            system.change[node] = 0.0
        if turn.assembles:
            clear(system, shelf, first, stop)
        _visit_all(LINEARISE, circuits, mesh, batch, turn)
        if turn.assembles:
            factorise(system, shelf, first, stop)
        batch.iterations += 1
        batch.factorisations += turn.assembles
        substitute_forward(system, shelf, first, stop)
        substitute_back(system, shelf, first, stop)
        goes_on = _visit_all(FOLLOW, circuits, mesh, batch, turn)

        if batch.keeps_factor:
            batch.is_factored[shelf], batch.kept_step[shelf] = True, h if renews else batch.kept_step[shelf]
            earlier_size, size = size, _largest(system.change, first, stop)
            first_size = first_size if iteration else size
            if not renews and size > max(CLOSE * first_size, ROUND_OFF * _largest(system.pressure, first, stop)):
                goes_on, system.excess[stop - 1] = True, max(system.excess[stop - 1], TOLERANCE)
            renews = iteration > 0 and size > SLOW * earlier_size
        if not goes_on:
            for node in range(np.uint64(first), np.uint64(stop)):
                system.pressure[node] += system.change[node]
            _visit_all(FINISH, circuits, mesh, batch, turn)
            return -1
    failed = -1
    for node in range(first, stop):
        failed = system.worst[node] if system.excess[node] else failed
        system.excess[node] = 0.0
    return failed
