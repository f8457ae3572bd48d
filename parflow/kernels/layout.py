"""How a rank keeps its cells and nodes in memory.

Cells lie in one sequence, vessel after vessel, cut into blocks that fit in cache. A block
repeats GHOSTS cells of each neighbouring block, so a cut may fall anywhere in a vessel.
Nodes lie in packs of LANES like nodes; a pack of degree n owns n packs of ends in a row.
"""

from typing import Any, NamedTuple

import numpy as np

from parflow.simd.lanes import LANES, Lanes, Mask, Record, bits, load, load_flags, pointwise, shifted, store

SLOTS = 776  # not a power of two, or the arrays of a block would compete for the same cache sets
GHOSTS = 4  # a face needs the shape of the cell beyond it, which may need three cells more
OWN_SLOTS = SLOTS - 2 * GHOSTS
CACHE_LINE = 64

JUNCTION, INLET, WINDKESSEL, REFLECTION = range(4)  # kinds of node
HEALTHY, BAD_CELL, NO_CONVERGENCE, SUPERCRITICAL, VANISHING_STEP, UNSOLVED_CIRCUIT, EMPTY_CHAMBER = range(7)


class State(NamedTuple):
    area: Lanes
    flow: Lanes
    pressure: Lanes


class Place(NamedTuple):
    """Of a cell in its vessel."""

    is_first: Mask
    is_last: Mask
    is_long: Mask  # the vessel has more than three cells


class Scheme(NamedTuple):
    density: float
    cfl: float
    limiter: int
    gauss_points: int
    first_stage: float  # its implicit step, as a share of dt
    longest_step: float  # infinite if the cells alone set the step
    is_wary: bool  # a step that turns out too long is taken back


def record(*fields: tuple[Any, ...]) -> np.dtype:
    """A record that fills whole cache lines, so that vectors never straddle two."""
    spare = -np.dtype(list(fields), align=True).itemsize % CACHE_LINE
    return np.dtype([*fields, *([("spare", "u1", (spare,))] if spare else [])], align=True)


def doubles(count: int, names: str) -> list[tuple[Any, ...]]:
    return [(name, "f8", (count,)) for name in names.split()]


def _states(count: int) -> np.dtype:
    return record(*doubles(count, "area flow pressure"))


STATES = _states(LANES)
BLOCK = record(
    ("state", _states(SLOTS)),  # between stages: the explicit part of the next stage's value
    ("start", _states(SLOTS)),  # the state at the start of the step
    ("material", record(*doubles(SLOTS, "p_ext tau friction"))),
    *doubles(SLOTS, "face_per_rest_area face_stiffness"),  # the `Wall` at each cell's upper face
    *doubles(SLOTS, "per_rest_area stiffness relaxed_stiffness per_dx"),
    *doubles(SLOTS, "flow_source pressure_source"),  # implicit terms summed over the stages
    ("is_first", "i1", (SLOTS + 1,)),  # of its vessel, whose last cell is so before a first
    ("is_long", "i1", (SLOTS,)),  # whether its vessel has more than three cells
    ("m", "f8"),
    ("n", "f8"),
    ("sweep", "i8"),  # the address of the routine for its law
    ("used_slots", "i8"),  # in whole vectors; the rest is padding
    ("material_stride", "i8"),  # 0 where all cells have the first's material, which spares memory traffic
    # Ports, nodes, ends and Windkessels are sorted by block; this block's end here.
    *((f"{name}_stop", "i8") for name in ("ports", "nodes", "ends", "windkessels")),
)

# A vessel end: its index in SCRATCH.faces, and its place (pack * LANES + lane) among the ends.
PORT = np.dtype([("face", "u4"), ("end", "u4")])

UPPER = _PADDED = SLOTS + 8
SCRATCH = record(
    *doubles(8, "margin"),  # the first cells' stencils reach back into it
    ("value", _states(_PADDED)),  # the stage's U
    *doubles(_PADDED, "doubled_d"),
    ("curvature", _states(_PADDED)),
    ("faces", _states(2 * _PADDED)),  # each cell's lower ones, and from UPPER on its upper ones
    *doubles(SLOTS, "c_squared relief drag"),
    *doubles(LANES, "alpha_m alpha_n shared_by_kick c shared_by_medium fastest"),  # from one turn to the next
)

ENDS = record(
    ("state", STATES),  # the face state, until the node's star state replaces it
    *doubles(LANES, "per_rest_area stiffness per_dx"),
    ("cell", "i8", (LANES,)),  # the address of its area
    ("m", "f8"),
    ("n", "f8"),
    ("outward", "i1", (LANES,)),  # 1 at x = length, and -1 at x = 0
    ("has_choked", "i1", (LANES,)),  # since this was last cleared
)

NODES = np.dtype([("kind", "i4"), ("degree", "i4"), ("first", "i4"), ("terminal", "i4")])
WINDKESSEL_FIELDS = doubles(LANES, "r1 r2 time_constant p_out p_c p_c_source")
WINDKESSELS = record(*WINDKESSEL_FIELDS)
REFLECTIONS = record(*doubles(LANES, "reflection relaxed_ratio p_ext"))
INLET_FIELDS = [*doubles(LANES, "sets_flow sets_pressure sets_velocity value"), ("waveform", "i8", (LANES,))]
INLETS = record(*INLET_FIELDS)
WAVEFORM = np.dtype([("period", "f8"), *((name, "i8") for name in ("row", "row_stop", "harmonic", "harmonic_stop"))])


class Waveforms(NamedTuple):
    entries: np.ndarray  # of WAVEFORM
    times: np.ndarray
    values: np.ndarray
    harmonics: np.ndarray


class Mesh(NamedTuple):
    blocks: np.ndarray
    ports: np.ndarray
    nodes: np.ndarray
    ends: np.ndarray
    windkessels: np.ndarray
    reflections: np.ndarray
    inlets: np.ndarray
    waveforms: Waveforms
    link_ends: np.ndarray  # of STATES; a pack of links' starts, then their stops
    scratch: np.ndarray
    faces: np.ndarray  # work space of the node solvers, per pack of ends; see `stash`
    stars: np.ndarray
    branches: np.ndarray
    fastest: np.ndarray  # its one element: the largest (|u| + c) / dx that has been met in this step
    streams: bool  # too large to stay in cache


def allocate(count: int, dtype: np.dtype) -> np.ndarray:
    """Zeroed records that start on a cache line."""
    memory = np.zeros(count * dtype.itemsize + CACHE_LINE, np.uint8)
    return np.ndarray(count, dtype, memory, offset=-memory.ctypes.data % CACHE_LINE)


@pointwise
def place_of(block: Record, index: int) -> Place:
    return Place(
        load_flags(block.is_first, index), load_flags(block.is_first, index + 1), load_flags(block.is_long, index)
    )


@pointwise
def load_state(states: Record, index: int) -> State:
    return State(load(states.area, index), load(states.flow, index), load(states.pressure, index))


@pointwise
def store_state(states: Record, index: int, state: State) -> None:
    store(states.area, index, state.area)
    store(states.flow, index, state.flow)
    store(states.pressure, index, state.pressure)


@pointwise
def moved(state: State, change: State, scale: Lanes) -> State:
    return State(
        state.area + scale * change.area, state.flow + scale * change.flow, state.pressure + scale * change.pressure
    )


@pointwise
def shifted_state(previous: State, current: State) -> State:
    return State(
        shifted(previous.area, current.area),
        shifted(previous.flow, current.flow),
        shifted(previous.pressure, current.pressure),
    )


@pointwise
def get_one(states: Record, index: int) -> tuple[float, float, float]:
    at = np.uint64(index)  # spares the test for a negative index
    return states.area[at], states.flow[at], states.pressure[at]


@pointwise
def set_one(states: Record, index: int, values: tuple[float, float, float]) -> None:
    at = np.uint64(index)
    states.area[at], states.flow[at], states.pressure[at] = values


@pointwise
def mark(flags: np.ndarray, index: int, chosen: Mask) -> None:
    for k in range(LANES):
        flags[index + k] |= bits(chosen) >> k & 1


@pointwise
def item(records: np.ndarray, index: int) -> Record:
    return records[np.uint64(index)]
