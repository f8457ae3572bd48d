"""Lays a rank's circuits out: nodes in their order of elimination, and elements in packs, batch by batch."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from parflow.circuits.elements import ELEMENTS
from parflow.circuits.newton import BATCH, Circuits
from parflow.circuits.ordering import Ordering, order_nodes
from parflow.circuits.scope import Element, Members, Scope
from parflow.circuits.system import SHELVES, System
from parflow.kernels.layout import Waveforms, allocate
from parflow.model.columns import counting, starts_of
from parflow.simd.lanes import LANES

BATCH_NODES = 512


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


def _batches_of(ordering: Ordering, is_shared: np.ndarray) -> np.ndarray:
    """The batch of each circuit."""
    order = np.lexsort((ordering.keeps_factor, is_shared))
    share = starts_of(np.bincount(ordering.circuit)[order]) // BATCH_NODES
    opens = (np.diff(share, prepend=-1) != 0) | np.diff(is_shared[order], prepend=False) | ordering.keeps_factor[order]
    batch = np.empty(len(order), int)
    batch[order] = np.cumsum(opens) - 1
    return batch


class LocalCircuits:
    """Every rank that touches a circuit solves all of it, alike. One of them speaks for it."""

    def __init__(self, scope: Scope, waveforms: Waveforms) -> None:
        self.scope, count = scope, scope.count
        members = {name: element.members(scope) for name, element in ELEMENTS.items()}
        ordering = order_nodes(np.concatenate([one.nodes[:, [0, -1]] for one in members.values()]), count)
        circuit, is_shared = ordering.circuit, np.zeros(len(ordering.keeps_factor), bool)
        is_shared[circuit[scope.node_of(scope.ends.node[scope.ends.is_foreign])]] = True
        self.speaks_for = np.isin(circuit, circuit[: len(scope.named)][scope.lumped.speaks_for])  # per node
        for one in (one for one in members.values() if one.switches is not None):
            ordering.keeps_factor[circuit[one.nodes[one.switches, 0]]] = False

        batch = _batches_of(ordering, is_shared)
        self.batch_of, batches = batch[circuit], np.zeros(batch.max(initial=-1) + 1, BATCH)  # per node
        self.order = np.lexsort((ordering.turn, self.batch_of))
        self.place = np.argsort(self.order)  # per node: in the system
        batches["keeps_factor"][batch] = ordering.keeps_factor
        batches["nodes"] = np.searchsorted(self.batch_of[self.order], np.arange(len(batches))[:, None] + [0, 1])
        self._entries = np.unique(self._keys(self.place[ordering.entries]))
        self.elements = {
            name: self._pack(element, members[name], batches["packs"][:, kind])
            for kind, (name, element) in enumerate(ELEMENTS.items())
        }

        root, link_end = np.zeros(len(batch), int), np.zeros(count + 1, np.int64)
        np.maximum.at(root, circuit, self.place)
        link_end[self.place[scope.link_nodes]] = 2 * self.elements["links"].place[:, None] + [0, 1]
        self.system = System(
            pressure=np.zeros(count + 1),
            change=np.zeros(count + 1),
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
        self.kernel_view = Circuits(
            batches, len(np.unique(batch[~is_shared])), self.system, packs, np.zeros(len(packs), int)
        )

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
