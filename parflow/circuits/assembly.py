"""Lays a rank's circuits out: nodes in their order of elimination, and elements in packs, batch by batch."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from parflow.circuits.elements import ELEMENTS
from parflow.circuits.newton import BATCH, GROUP, Circuits
from parflow.circuits.ordering import Ordering, order_nodes
from parflow.circuits.scope import Element, Members, Scope
from parflow.circuits.sharing import LocalInterface
from parflow.circuits.system import BATCH_BY_BATCH, BLOCK_BY_BLOCK, SHELVES, System
from parflow.kernels.layout import Waveforms, allocate
from parflow.model.columns import counting, starts_of
from parflow.parallel.team import Team
from parflow.simd.lanes import LANES

BATCH_NODES = 512
STREAMED_BYTES = 2_000_000  # more elements than this are fetched ahead


def _field(packs: np.ndarray, name: str) -> np.ndarray:
    """[pack, component, lane] of a dotted name."""
    values = packs
    for key in name.split("."):
        values = values[key]
    return values.reshape(len(packs), values.shape[1] // LANES, LANES)


@dataclass(slots=True)
class Packed:
    """The elements of one kind. Index it by a field's dotted name, for [element, component]."""

    packs: np.ndarray
    place: np.ndarray  # per element: pack * LANES + lane
    nodes: np.ndarray  # as in the scope
    number: np.ndarray

    def __getitem__(self, name: str) -> np.ndarray:
        return _field(self.packs, name)[self.place // LANES, :, self.place % LANES]

    def __setitem__(self, name: str, values: Any) -> None:
        _field(self.packs, name)[self.place // LANES, :, self.place % LANES] = np.c_[values]

    def addresses(self, name: str) -> np.ndarray:
        """[element, component], for compiled code to read and write."""
        field = _field(self.packs, name)
        first = field.ctypes.data + self.place // LANES * field.strides[0] + self.place % LANES * field.itemsize
        return first[:, None] + np.arange(field.shape[1]) * LANES * field.itemsize


def _batches_of(sizes: np.ndarray, is_shared: np.ndarray, is_alone: np.ndarray, block: np.ndarray) -> np.ndarray:
    """The batch of each circuit. Blocks are in the order of their numbers, so that all ranks meet in one order."""
    order = np.lexsort((block, is_alone, is_shared))
    share = starts_of(sizes[order]) // BATCH_NODES
    opens = (np.diff(share, prepend=-1) != 0) | np.diff(is_shared[order], prepend=False) | is_alone[order]
    batch = np.empty(len(order), int)
    batch[order] = np.cumsum(opens) - 1
    return batch


def _per_node(scope: Scope) -> tuple[np.ndarray, np.ndarray]:
    """Its block and its number on the rims, as `Lumped` has them for the named nodes."""
    lumped, inner = scope.lumped, np.full(scope.count - len(scope.named), -1)
    block = np.r_[lumped.block, inner]
    block[scope.link_nodes] = lumped.block[scope.node_of(scope.case.vessels.start)][scope.vessel, None]
    return block, np.r_[lumped.rim, inner]


class LocalCircuits:
    """Every rank that touches a circuit or a block solves all of it, alike. One of them speaks for it."""

    def __init__(self, scope: Scope, waveforms: Waveforms, first_channel: int) -> None:
        self.scope, count, self.interface = scope, scope.count, LocalInterface(scope.lumped.share, first_channel)
        members, (block, rim) = {name: element.members(scope) for name, element in ELEMENTS.items()}, _per_node(scope)
        ordering = order_nodes(np.concatenate([one.nodes[:, [0, -1]] for one in members.values()]), block, rim)
        circuit = ordering.circuit
        self.speaks_for = np.isin(circuit, circuit[: len(scope.named)][scope.lumped.speaks_for])  # per node
        for one in (one for one in members.values() if one.switches is not None):
            ordering.keeps_factor[circuit[one.nodes[one.switches, 0]]] = False

        batches, groups, local_groups = self._group(ordering, block)
        self.order = np.lexsort((ordering.turn, self.batch_of))
        self.place = np.argsort(self.order)  # per node: in the system
        batches["first"], batches["stop"] = np.searchsorted(
            self.batch_of[self.order], np.arange(len(batches)) + [[0], [1]]
        )
        batches["rim"] = batches["stop"] - np.bincount(self.batch_of[rim >= 0], minlength=len(batches))
        self._entries = np.unique(self._keys(self.place[ordering.entries]))
        self.elements = {
            name: self._pack(element, members[name], batches["packs"][:, kind])
            for kind, (name, element) in enumerate(ELEMENTS.items())
        }

        root, link_end = np.zeros(len(ordering.keeps_factor), int), np.zeros(count + 1, np.int64)
        np.maximum.at(root, circuit, self.place)
        link_end[self.place[scope.link_nodes]] = 2 * self.elements["links"].place[:, None] + [0, 1]
        self.system = System(
            pressure=np.zeros(count + 1),
            change=np.zeros(count + 1),
            trend=np.zeros(count + 1),
            before=np.zeros(count + 1),
            matrix=np.zeros((SHELVES, count + 1 + 2 * len(self._entries))),
            columns=np.searchsorted(self._entries, count * np.arange(count + 1)).astype(np.uint64),
            rows=(self._entries % max(count, 1)).astype(np.uint32),
            root=np.r_[root[circuit[self.order]], count].astype(np.uint32),
            excess=np.zeros(count + 1),
            worst=np.arange(count + 1),
            moves=np.zeros(count + 1),
            link_end=link_end,
            waveforms=waveforms,
        )
        del self._entries
        packs = tuple(packed.packs for packed in self.elements.values())
        if sum(own.nbytes for own in packs) > STREAMED_BYTES:
            groups["streams"] = np.where(np.diff(groups["batches"])[:, 0] > 1, BLOCK_BY_BLOCK, BATCH_BY_BATCH)
        routines = np.zeros(len(packs) + 1, int)
        self.kernel_view = Circuits(
            groups, local_groups, batches, self.system, self.interface.kernel_view, packs, routines
        )

    def _group(self, ordering: Ordering, block_of_node: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """The batches, their groups, and how many of those are local. Sets each node's of both."""
        scope, share, circuit, keeps_factor = (
            self.scope,
            self.scope.lumped.share,
            ordering.circuit,
            ordering.keeps_factor,
        )
        (block, root), is_shared = np.full((2, len(keeps_factor)), -1), np.zeros(len(keeps_factor), bool)
        block[circuit], is_shared[circuit[scope.node_of(scope.ends.node[scope.ends.is_foreign])]] = block_of_node, True
        pieces = share.pieces[np.searchsorted(share.numbers, block[is_cut := block >= 0])]
        root[is_cut], keeps_factor[is_cut] = pieces["root"], pieces["keeps_factor"]
        is_shared[is_cut] = np.isin(root[is_cut], np.r_[root[is_shared], share.shared_roots()])

        batch = _batches_of(np.bincount(circuit), is_shared, keeps_factor | is_cut, block)
        batches, roots = np.zeros(batch.max(initial=-1) + 1, BATCH), root[np.unique(batch, return_index=True)[1]]
        batches["part"][batch[is_cut]] = self.interface.part_of(block[is_cut])
        group = (np.cumsum(opens := (roots < 0) | (np.diff(roots, prepend=-1) != 0)) - 1)[batch]
        groups, firsts = np.zeros(opens.sum(), GROUP), np.flatnonzero(np.r_[opens, True])
        groups["batches"], groups["keeps_factor"][group] = np.c_[firsts[:-1], firsts[1:]], keeps_factor
        groups["levels"] = self.interface.levels_of(roots[opens])
        self.batch_of, self.group_of = batch[circuit], group[circuit]
        return batches, groups, len(np.unique(group[~is_shared]))

    def level_rims(self, team: Team) -> None:
        """Collective. Gives all copies of a node the same first guess; the solve then keeps them alike."""
        lumped, pressures = self.scope.lumped, self.named_pressures
        if lumped.share.all_rims:
            highest, on_rim = np.full(lumped.share.all_rims, -np.inf), lumped.rim >= 0
            np.maximum.at(highest, lumped.rim[on_rim], pressures[on_rim])
            team.largest_of_each(highest)
            self.named_pressures = np.where(on_rim, highest[lumped.rim], pressures)

    @property
    def named_pressures(self) -> np.ndarray:
        """At the nodes of the case."""
        return self.system.pressure[self.place[: len(self.scope.named)]]

    @named_pressures.setter
    def named_pressures(self, values: np.ndarray) -> None:
        self.system.pressure[self.place[: len(self.scope.named)]] = values

    def _keys(self, pairs: np.ndarray) -> np.ndarray:
        return np.minimum(*pairs.T) * self.scope.count + np.maximum(*pairs.T)

    def _entries_of(self, pairs: np.ndarray) -> np.ndarray:
        """Where in the matrix each pair's first node has its entry for the second."""
        (row, column), lower = pairs.T, self.scope.count + 1 + np.searchsorted(self._entries, self._keys(pairs))
        return np.select([row > column, row < column], [lower, lower + len(self._entries)], row)

    def _pack(self, element: Element, members: Members, spans: np.ndarray) -> Packed:
        """In one circuit the order is the same on every rank, and so its sums round alike."""
        nodes, batch = self.place[members.nodes], self.batch_of[members.nodes[:, 0]]
        laws, law = np.unique(np.zeros(len(nodes)) if members.law is None else members.law, return_inverse=True)
        order = np.lexsort((members.number, nodes.min(axis=1), law, batch))
        groups, sizes = np.unique(batch * len(laws) + law, return_counts=True)
        (group, within), counts, place = counting(sizes), -(-sizes // LANES), np.empty(len(nodes), int)
        place[order] = LANES * starts_of(counts)[group] + within
        batch_of_pack, law_of_pack = np.divmod(np.repeat(groups, counts), max(len(laws), 1))
        spans[:] = np.searchsorted(batch_of_pack, np.arange(len(spans))[:, None] + [0, 1])

        packed = Packed(allocate(int(counts.sum()), element.record), place, members.nodes, members.number)
        packed.packs["index"] = np.arange(len(packed.packs))
        if members.law is not None and "m" in (element.record.names or ()):
            packed.packs["m"], packed.packs["n"] = laws[law_of_pack].real, laws[law_of_pack].imag
        indices = {"nodes": nodes}
        if nodes.shape[1] == 2:
            indices["entries"] = np.c_[self._entries_of(nodes), self._entries_of(nodes[:, ::-1])]
        for name, value in (members.spare | dict.fromkeys(indices, self.scope.count)).items():
            _field(packed.packs, name)[:] = value
        for name, values in (members.columns | indices).items():
            packed[name] = values
        return packed
