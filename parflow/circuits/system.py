"""The equations that elements add to: at every node, the flows in sum to zero.

A node's unknown is the total pressure that its vessels share or, at a free end, the static one.
Each element gives its flows as a constant plus slopes times the changes of those pressures. It
then takes exactly that step, so that volume is conserved however far Newton has converged.
"""

from typing import Any, NamedTuple

import numpy as np

from parflow.kernels.imex import STAGES, Stage
from parflow.kernels.layout import Waveforms, doubles, record
from parflow.simd.lanes import LANES, Lanes, Mask, Record, gather, lane, load, pointwise, scatter_add, store

# On the relative change that a Newton step makes. The step is still taken, so the error left is its square.
TOLERANCE = 1e-3
HUGE = 1e30  # a conductance that fixes a pressure
SHELVES = STAGES  # of slopes and factors that are kept, since each stage has its own implicit step
# What ends an iteration or not: the largest of each over a group's nodes, and whether any of its ranks has failed.
EXCESS, CHANGE, TREND, PRESSURE, IS_FROZEN, VERDICT_WORDS = range(6)
FROM_CACHE, BATCH_BY_BATCH, BLOCK_BY_BLOCK = range(3)


class System(NamedTuple):
    """Arrays are per node, in the order of elimination. The last node is where spare lanes point."""

    pressure: np.ndarray
    change: np.ndarray  # the net inflow, until the solve makes it Newton's step
    trend: np.ndarray  # with a kept factor: how the pressure changed in the last step
    before: np.ndarray  # likewise: the pressure as this step began
    matrix: np.ndarray  # [shelf, diagonal | entries below it | entries above it]: d outflow / d pressure
    columns: np.ndarray  # where each node's entries begin
    rows: np.ndarray  # per entry: the later node that it joins
    root: np.ndarray  # the last node of its circuit, at which the next two are kept
    excess: np.ndarray  # the largest step above the tolerance, or zero
    worst: np.ndarray  # the node of that step
    moves: np.ndarray  # 1 if its circuit took the last step, and 0 if that stands still
    link_end: np.ndarray  # at a free end: 2 * the link's place + side
    waveforms: Waveforms


class Turn(NamedTuple):
    """One Newton iteration."""

    stage: Stage
    density: float
    iteration: int
    shelf: int
    renews: bool  # the slopes; otherwise those on the shelf are used
    assembles: bool  # the matrix
    streams: int  # how the elements come from memory


def element_record(nodes: int, slopes: int, *fields: tuple[Any, ...]) -> np.dtype:
    """A pack of elements that each touch one node or two."""
    return record(
        *doubles(SHELVES * slopes * LANES, "slopes"),
        *fields,
        ("nodes", "u4", (nodes * LANES,)),
        *([("entries", "u4", (2 * LANES,))] if nodes == 2 else []),  # in the first node's row, then the second's
        ("index", "i8"),
    )


STAGED = record(*doubles(LANES, "value source"))  # a quantity that the implicit stages advance


@pointwise
def known_part(quantity: Record, stage: Stage) -> Lanes:
    value = load(quantity.value, 0)
    return value + stage.carried * load(quantity.source, 0) if stage.carried else value


@pointwise
def add_kick(quantity: Record, stage: Stage, kick: Lanes) -> None:
    """`kick` is the stage's value less its known part. The last stage's value ends the step."""
    if stage.number == STAGES - 1:
        store(quantity.value, 0, known_part(quantity, stage) + kick)
    elif stage.number:
        store(quantity.source, 0, load(quantity.source, 0) + stage.source_weight * kick)
    else:
        store(quantity.source, 0, stage.source_weight * kick)


@pointwise
def at_nodes(values: np.ndarray, pack: Record, side: int) -> Lanes:
    return gather(values, pack.nodes, side * LANES)


@pointwise
def has_moved(system: System, pack: Record) -> Mask:
    """Settled circuits stand still, so that one's result does not depend on the others in its batch."""
    return at_nodes(system.moves, pack, 0) > 0.0


@pointwise
def conductance_of(pack: Record, turn: Turn) -> Lanes:
    return load(pack.slopes, turn.shelf * LANES)


@pointwise
def feed(system: System, pack: Record, turn: Turn, inflow: Lanes, conductance: Lanes) -> None:
    """Give one node the flow `inflow` - `conductance` dp."""
    if turn.renews:
        store(pack.slopes, turn.shelf * LANES, conductance)
    scatter_add(system.change, pack.nodes, inflow)
    if turn.assembles:
        scatter_add(system.matrix[turn.shelf], pack.nodes, conductance_of(pack, turn))


class Draw(NamedTuple):
    """The flow out of one of an element's two nodes: flow + own dp + other dp', where ' is the other node."""

    flow: Lanes
    own: Lanes
    other: Lanes


@pointwise
def _add_both(values: np.ndarray, places: np.ndarray, first: Lanes, second: Lanes) -> None:
    """Element after element, so that a sum's order does not depend on where the packs begin."""
    for k in range(LANES):
        values[places[k]] += lane(first, k)
        values[places[LANES + k]] += lane(second, k)


@pointwise
def draw(system: System, pack: Record, turn: Turn, first: Draw, second: Draw) -> None:
    _add_both(system.change, pack.nodes, -first.flow, -second.flow)
    if turn.assembles:
        _add_both(system.matrix[turn.shelf], pack.nodes, first.own, second.own)
        _add_both(system.matrix[turn.shelf], pack.entries, first.other, second.other)
