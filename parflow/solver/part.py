"""The leader cuts a case into parts, so that no other rank holds the whole network."""

from dataclasses import dataclass, replace

import numpy as np

import partition
from parflow.circuits.scope import Lumped
from parflow.model.case import Case, end_at, probed_vessels
from parflow.model.centrelines import Centrelines
from parflow.model.columns import counting, starts_of
from parflow.model.costs import Costs
from parflow.model.division import Division
from parflow.model.graph import components
from parflow.model.periodic import Estimate

MONITORED_VESSELS = 256  # how periodic a cycle is, is judged at so many midpoints


@dataclass(slots=True)
class Watched:
    """Per vessel: its rows in the whole network's records, or -1."""

    probe: np.ndarray
    monitor: np.ndarray
    first_piece: np.ndarray


@dataclass(slots=True)
class Part:
    """A rank's own vessels that have cells, followed by the other ranks' that meet them or their circuits.

    Nodes keep their numbers of the whole network. Arrays are per vessel unless noted.
    """

    case: Case
    owned: int
    number: np.ndarray  # in the whole network
    cells: np.ndarray
    first_cell: np.ndarray  # in the whole network
    watched: Watched
    outlet_number: np.ndarray  # per outlet of `case`
    sent: dict[int, np.ndarray]  # per neighbouring rank: ends, as 2 * vessel + side
    received: dict[int, np.ndarray]
    estimate: Estimate | None
    lumped: Lumped
    watched_links: Watched  # per vessel of `lumped`


def assign_owners(case: Case, division: Division, ranks: int, costs: Costs | None = None) -> np.ndarray:
    """A circuit stays whole, and takes along the vessels that are cheaper than it, so that few ranks repeat it."""
    nodes, weights = case.vessels.nodes(), (costs or Costs()).per_vessel(case, division)
    if ranks == 1 or not division.links.any():
        return partition.split(nodes, weights, ranks)
    hubs, every = components(case, division.links > 0)[nodes], np.arange(len(nodes))
    loads = np.bincount(hubs[:, 0], weights * (division.links > 0), len(case.nodes))[hubs]
    heavier = loads.argmax(axis=1)
    joins = loads[every, heavier] >= weights
    return partition.split(nodes, weights, ranks, np.where(joins, hubs[every, heavier], len(case.nodes) + every))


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

    def of_any(self, keys: np.ndarray) -> np.ndarray:
        first, stop = (np.searchsorted(self.keys, np.unique(keys), side) for side in ("left", "right"))
        key, within = counting(stop - first)
        return np.sort(self.order[first[key] + within])


class Cutter:
    """Makes each rank's part, in time proportional to that part."""

    def __init__(self, case: Case, division: Division, owner: np.ndarray, estimate: Estimate | None) -> None:
        count, nodes, is_linked = len(case.vessels), case.vessels.nodes(), division.links > 0
        self.case, self.division, self.owner, self.estimate = case, division, owner, estimate
        self.first_cell, self.first_link = starts_of(division.cells), starts_of(division.links)
        self.watched = Watched(
            _places(probed_vessels(case), count),
            _places(np.unique(np.linspace(0, count - 1, MONITORED_VESSELS).astype(int)), count),
            self.first_cell + self.first_link,
        )
        self.order = partition.locality_order(nodes)
        self.vessels_of = _Groups(owner[self.order])
        self.outlets_on = _Groups(end_at(case, case.outlets.node) // 2)
        self.inlets_on = _Groups(end_at(case, [inlet.node for inlet in case.inlets]) // 2)
        self.hubs = components(case, is_linked)[nodes]  # to the exchange, a circuit is one junction
        self.linked_at = _Groups(np.where(is_linked, self.hubs[:, 0], -1))
        end, target = partition.deliveries(self.hubs, owner)
        self.end, self.target = end[~is_linked[end // 2]], target[~is_linked[end // 2]]
        self.source = owner[self.end // 2]
        self.sent_by, self.received_by = _Groups(self.source), _Groups(self.target)
        self.local = np.zeros(count, int)

    def _messages(self, deliveries: np.ndarray, peer: np.ndarray) -> dict[int, np.ndarray]:
        ends, peers = self.end[deliveries], peer[deliveries]
        local = 2 * self.local[ends // 2] + ends % 2
        return {int(rank): local[peers == rank] for rank in np.unique(peers)}

    def _watched(self, rows: np.ndarray) -> Watched:
        return Watched(self.watched.probe[rows], self.watched.monitor[rows], self.watched.first_piece[rows])

    def _piece(self, rows: np.ndarray, outlets: np.ndarray, inlets: np.ndarray) -> Case:
        case, self.local[rows] = self.case, np.arange(len(rows))
        profiles = case.profiles.take(np.isin(case.profiles.vessel, rows))
        profiles.vessel = self.local[profiles.vessel]
        return replace(
            case,
            vessels=case.vessels.take(rows),
            nodes=case.nodes[:0],
            coordinates=None,
            centrelines=Centrelines.none(),
            outlets=case.outlets.take(outlets),
            inlets=[case.inlets[index] for index in inlets],
            profiles=profiles,
            output=replace(case.output, probes=None),
        )

    def _lumped(self, rank: int, own: np.ndarray) -> Lumped:
        rows = self.linked_at.of_any(self.hubs[own])
        outlets, inlets = self.outlets_on.of_any(rows), self.inlets_on.of_any(rows)
        link, within = counting(self.division.links[rows])
        stops = self.division.link_stops[self.first_link[rows][link] + within]
        return Lumped(
            case=self._piece(rows, outlets, inlets),
            division=Division(self.division.cells[rows], self.division.links[rows], stops, self.division.longest_step),
            number=rows,
            first_link=self.first_link[rows],
            outlet_number=outlets,
            inlet_number=inlets,
            is_own=self.owner[rows] == rank,
            estimate=self.estimate.take(rows) if self.estimate else None,
        )

    def part(self, rank: int) -> Part:
        own, sent, received = self.order[self.vessels_of[rank]], self.sent_by[rank], self.received_by[rank]
        lumped, own = self._lumped(rank, own), own[self.division.cells[own] > 0]
        # Vessels whose ends are sent go first; like tube laws share blocks.
        m, n = self.case.vessels.take(own).exponents()
        own = own[np.lexsort((n, m, ~np.isin(own, self.end[sent] // 2)))]
        rows, outlets = np.r_[own, np.unique(self.end[received] // 2)].astype(int), self.outlets_on.of_any(own)
        return Part(
            case=self._piece(rows, outlets, self.inlets_on.of_any(own)),
            owned=len(own),
            number=rows,
            cells=self.division.cells[own],
            first_cell=self.first_cell[own],
            watched=self._watched(own),
            outlet_number=outlets,
            sent=self._messages(sent, self.target),
            received=self._messages(received, self.source),
            estimate=self.estimate.take(own) if self.estimate else None,
            lumped=lumped,
            watched_links=self._watched(lumped.number),
        )
