"""The leader cuts a case into parts, so that no other rank holds the whole network."""

from dataclasses import dataclass, replace

import numpy as np

import partition
from parflow.model.case import Case, cell_counts, end_at, probed_vessels
from parflow.model.columns import starts_of
from parflow.model.costs import Costs
from parflow.model.periodic import Estimate

MONITORED_VESSELS = 256  # how periodic a cycle is, is judged at so many midpoints


@dataclass(slots=True)
class Part:
    """A rank's own vessels, followed by the other ranks' vessels that meet them.

    Nodes keep their numbers of the whole network. Arrays are per vessel unless noted.
    """

    case: Case
    owned: int
    number: np.ndarray  # in the whole network
    cells: np.ndarray
    first_cell: np.ndarray  # in the whole network
    probe: np.ndarray  # place among the probed vessels, or -1
    monitor: np.ndarray  # likewise among the monitored ones
    outlet_number: np.ndarray  # per outlet of `case`
    sent: dict[int, np.ndarray]  # per neighbouring rank: ends, as 2 * vessel + side
    received: dict[int, np.ndarray]
    estimate: Estimate | None


def assign_owners(case: Case, ranks: int, costs: Costs | None = None) -> np.ndarray:
    return partition.split(case.vessels.nodes(), (costs or Costs()).per_vessel(case), ranks)


def _places(chosen: np.ndarray, count: int) -> np.ndarray:
    places = np.full(count, -1)
    places[chosen] = np.arange(len(chosen))
    return places


class _Groups:
    """The indices at which each key occurs, in rising order."""

    def __init__(self, keys: np.ndarray) -> None:
        self.order = np.argsort(keys, kind="stable")
        self.keys = keys[self.order]

    def __getitem__(self, key: int) -> np.ndarray:
        return self.order[slice(*np.searchsorted(self.keys, [key, key + 1]))]


class Cutter:
    """Makes each rank's part, in time proportional to that part."""

    def __init__(self, case: Case, owner: np.ndarray, estimate: Estimate | None) -> None:
        count, nodes = len(case.vessels), case.vessels.nodes()
        self.case, self.owner, self.estimate = case, owner, estimate
        self.cells = cell_counts(case).astype(np.int64)
        self.first_cell = starts_of(self.cells)
        self.probe = _places(probed_vessels(case), count)
        self.monitor = _places(np.unique(np.linspace(0, count - 1, MONITORED_VESSELS).astype(int)), count)

        self.order = partition.locality_order(nodes)
        self.vessels_of = _Groups(owner[self.order])
        self.outlets_of = _Groups(owner[end_at(case, case.outlets.node) // 2])
        self.inlets_of = _Groups(owner[end_at(case, [inlet.node for inlet in case.inlets]) // 2])
        self.end, self.target = partition.deliveries(nodes, owner)
        self.source = owner[self.end // 2]
        self.sent_by, self.received_by = _Groups(self.source), _Groups(self.target)
        self.local = np.zeros(count, int)

    def _messages(self, deliveries: np.ndarray, peer: np.ndarray) -> dict[int, np.ndarray]:
        ends, peers = self.end[deliveries], peer[deliveries]
        local = 2 * self.local[ends // 2] + ends % 2
        return {int(rank): local[peers == rank] for rank in np.unique(peers)}

    def part(self, rank: int) -> Part:
        case, own = self.case, self.order[self.vessels_of[rank]]
        sent, received = self.sent_by[rank], self.received_by[rank]
        # Vessels whose ends are sent go first; like tube laws share blocks.
        m, n = case.vessels.take(own).exponents()
        own = own[np.lexsort((n, m, ~np.isin(own, self.end[sent] // 2)))]
        rows = np.r_[own, np.unique(self.end[received] // 2)].astype(int)
        self.local[rows] = np.arange(len(rows))

        profiles = case.profiles.take(np.isin(case.profiles.vessel, rows))
        profiles.vessel = self.local[profiles.vessel]
        outlets = self.outlets_of[rank]
        piece = replace(
            case,
            vessels=case.vessels.take(rows),
            nodes=case.nodes[:0],
            coordinates=None,
            outlets=case.outlets.take(outlets),
            inlets=[case.inlets[index] for index in self.inlets_of[rank]],
            profiles=profiles,
            output=replace(case.output, probes=None),
        )
        return Part(
            case=piece,
            owned=len(own),
            number=rows,
            cells=self.cells[own],
            first_cell=self.first_cell[own],
            probe=self.probe[own],
            monitor=self.monitor[own],
            outlet_number=outlets,
            sent=self._messages(sent, self.target),
            received=self._messages(received, self.source),
            estimate=self.estimate.take(own) if self.estimate else None,
        )
