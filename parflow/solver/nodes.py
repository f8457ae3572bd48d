"""Lays a rank's nodes out in packs of like nodes, in the order in which they can be solved."""

from dataclasses import dataclass

import numpy as np

from parflow.kernels.layout import (
    ENDS,
    INLET,
    INLETS,
    JUNCTION,
    NODES,
    REFLECTION,
    REFLECTIONS,
    SLOTS,
    WAVEFORM,
    WINDKESSEL,
    WINDKESSELS,
    State,
    Waveforms,
    allocate,
)
from parflow.kernels.sampling import addresses_in
from parflow.model.boundaries import INLET_QUANTITIES, Waveform
from parflow.model.columns import counting, starts_of
from parflow.model.wall import Wall, wall_at
from parflow.simd.lanes import LANES
from parflow.solver.part import Part


@dataclass(slots=True)
class Packing:
    packs: np.ndarray  # of NODES
    ready_after: np.ndarray  # per pack: the last block it needs; past all blocks if it is shared
    place: np.ndarray  # per end (2 * vessel + side): pack * LANES + lane; -1 if it is not needed here
    outlet_end: np.ndarray  # per outlet
    outlet_place: np.ndarray  # per outlet: pack * LANES + lane among the terminals of its kind
    inlet_place: np.ndarray


def _like_nodes(kind: np.ndarray, degree: np.ndarray, first: np.ndarray, law: np.ndarray) -> np.ndarray:
    """A number per node, equal for nodes of one kind and degree whose ends have the same laws."""
    group = kind + 4 * degree
    if law.any():
        for position in range(degree.max()):
            here = np.flatnonzero(degree > position)
            pairs = group[here] * (law.max() + 1) + law[first[here] + position]
            group[here] = group.max() + 1 + np.unique(pairs, return_inverse=True)[1]
    return group


def pack_nodes(part: Part, ends: np.ndarray, end_slots: np.ndarray, block_count: int) -> Packing:
    """The nodes of these ends."""
    case, (m, n) = part.case, part.case.vessels.exponents()
    block = np.r_[end_slots // SLOTS, np.full(2 * len(case.vessels) - len(end_slots), block_count)][ends]
    node, law = case.vessels.nodes().ravel()[ends], np.unique(m + 1j * n, return_inverse=True)[1][ends // 2]
    # Every rank lists a junction's ends in this one order, and so rounds its sums alike.
    order = np.lexsort((2 * part.number[ends // 2] + ends % 2, law, node))
    ends, block, law = ends[order], block[order], law[order]
    numbers, first, degree = np.unique(node[order], return_index=True, return_counts=True)
    ready = np.maximum.reduceat(block, first)

    outlets = np.searchsorted(numbers, case.outlets.node)
    inlets = np.searchsorted(numbers, [inlet.node for inlet in case.inlets])
    kind = np.full(len(numbers), JUNCTION)
    kind[inlets], kind[outlets] = INLET, np.where(case.outlets.reflects, REFLECTION, WINDKESSEL)

    group = 2 * _like_nodes(kind, degree, first, law) + (ready == block_count)
    queue = np.lexsort((ready, group))
    lane = np.empty(len(numbers), int)
    lane[queue] = counting(np.unique(group, return_counts=True)[1])[1] % LANES
    opens = lane[queue] == 0
    ready_after = np.maximum.reduceat(ready[queue], np.flatnonzero(opens))
    by_readiness = np.argsort(ready_after, kind="stable")
    pack = np.empty(len(numbers), int)
    pack[queue] = np.argsort(by_readiness)[np.cumsum(opens) - 1]

    packs, leaders = np.zeros(len(ready_after), NODES), queue[opens][by_readiness]
    packs["kind"], packs["degree"], packs["first"] = kind[leaders], degree[leaders], starts_of(degree[leaders])
    for terminal in INLET, WINDKESSEL, REFLECTION:
        of_kind = packs["kind"] == terminal
        packs["terminal"][of_kind] = np.arange(of_kind.sum())
    node_of_end, position = counting(degree)
    place = np.full(2 * len(case.vessels), -1)
    place[ends] = (packs["first"][pack[node_of_end]] + position) * LANES + lane[node_of_end]
    terminal_place = packs["terminal"][pack] * LANES + lane
    return Packing(
        packs, ready_after[by_readiness], place, ends[first[outlets]], terminal_place[outlets], terminal_place[inlets]
    )


def scatter(field: np.ndarray, place: np.ndarray, values: np.ndarray | float) -> None:
    field[np.divmod(place, field.shape[1])] = values


def gather(field: np.ndarray, place: np.ndarray) -> np.ndarray:
    return field[np.divmod(place, field.shape[1])]


def read_states(states: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.stack([gather(states[name], places) for name in State._fields], axis=1)


def write_states(states: np.ndarray, places: np.ndarray, values: np.ndarray) -> None:
    for name, column in zip(State._fields, values.T, strict=True):
        scatter(states[name], places, column)


def end_wall(part: Part, ends: np.ndarray) -> Wall:
    return wall_at(part.case, ends // 2, ends % 2)


def build_ends(part: Part, packing: Packing, blocks: np.ndarray, end_slots: np.ndarray, count: int) -> np.ndarray:
    """Spare lanes are at rest. They and other ranks' ends add zero to slot 0, which is padding."""
    packs, used = allocate(count, ENDS), np.flatnonzero(packing.place >= 0)
    place, own_place, wall = packing.place[used], packing.place[: len(end_slots)], end_wall(part, used)
    packs["state"]["area"] = packs["per_rest_area"] = packs["stiffness"] = 1
    scatter(packs["per_rest_area"], place, 1 / wall.rest_area)
    scatter(packs["stiffness"], place, wall.stiffness)
    scatter(packs["per_dx"], own_place, np.repeat(part.cells / part.case.vessels.length[: part.owned], 2))
    packs["cell"] = blocks.ctypes.data
    scatter(packs["cell"], own_place, addresses_in(blocks["state"]["area"], end_slots))
    packs["m"][place // LANES], packs["n"][place // LANES] = wall.m, wall.n
    packs["outward"] = -1
    scatter(packs["outward"], place, 2 * (used % 2) - 1)
    return packs


def _terminals(packing: Packing, kind: int, dtype: np.dtype) -> np.ndarray:
    return allocate(int((packing.packs["kind"] == kind).sum()), dtype)


def build_windkessels(part: Part, packing: Packing) -> np.ndarray:
    packs, chosen = _terminals(packing, WINDKESSEL, WINDKESSELS), ~part.case.outlets.reflects
    r1, r2, c, p_out = part.case.outlets.circuit()
    for name, values in ("r1", r1), ("r2", r2), ("time_constant", r2 * c), ("p_out", p_out):
        scatter(packs[name], packing.outlet_place[chosen], values[chosen])
    return packs


def build_reflections(part: Part, packing: Packing) -> np.ndarray:
    packs, chosen = _terminals(packing, REFLECTION, REFLECTIONS), part.case.outlets.reflects
    place, wall = packing.outlet_place[chosen], end_wall(part, packing.outlet_end[chosen])
    scatter(packs["reflection"], place, part.case.outlets.reflection[chosen])
    scatter(packs["relaxed_ratio"], place, wall.relaxed_stiffness / wall.stiffness)
    scatter(packs["p_ext"], place, wall.p_ext)
    return packs


def build_inlets(part: Part, packing: Packing) -> np.ndarray:
    packs, inlets = _terminals(packing, INLET, INLETS), part.case.inlets
    packs["waveform"], packs["sets_flow"] = -1, 1
    scatter(packs["waveform"], packing.inlet_place, np.arange(len(inlets)))
    for quantity in INLET_QUANTITIES:
        scatter(
            packs[f"sets_{quantity}"], packing.inlet_place, np.array([inlet.quantity == quantity for inlet in inlets])
        )
    return packs


def build_waveforms(waveforms: list[Waveform]) -> Waveforms:
    tables, series = [one.closed_table() for one in waveforms], [one.coefficients() for one in waveforms]
    index = np.zeros(len(waveforms), WAVEFORM)
    index["period"] = [one.period or 1.0 for one in waveforms]
    for name, counts in ("row", [len(time) for time, _ in tables]), ("harmonic", [len(s) for s in series]):
        index[f"{name}_stop"] = np.cumsum(counts)
        index[name] = index[f"{name}_stop"] - counts
    times, values = (np.concatenate([np.zeros(0), *(table[k] for table in tables)]) for k in range(2))
    return Waveforms(index, times, values, np.concatenate([np.zeros(0, complex), *series]))
