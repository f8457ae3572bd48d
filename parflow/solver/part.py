"""The leader cuts a case into parts, so that no other rank holds the whole network."""

from dataclasses import dataclass, replace

import numpy as np

import partition
from parflow.circuits.dissection import Dissection
from parflow.circuits.scope import Lumped
from parflow.circuits.sharing import Share
from parflow.model.bearings import bearings_of, lossy_nodes
from parflow.model.case import Case, end_at, has_elements, period_of, probed_vessels
from parflow.model.centrelines import Centrelines
from parflow.model.columns import counting, starts_of
from parflow.model.division import Division
from parflow.model.linear import least_resistance
from parflow.model.periodic import Estimate, start_of
from parflow.model.resting import Beginning

MONITORED_VESSELS = 256  # how periodic a cycle is, is judged at so many midpoints


@dataclass(slots=True)
class Watched:
    """Per vessel or element: its rows in the whole network's records, or -1."""

    probe: np.ndarray
    monitor: np.ndarray
    first_piece: np.ndarray
    stenosis: np.ndarray

    def take(self, rows: np.ndarray) -> "Watched":
        return Watched(self.probe[rows], self.monitor[rows], self.first_piece[rows], self.stenosis[rows])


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
    watched_elements: Watched  # per element of `lumped`
    bearings: np.ndarray  # per vessel and side, if there are losses at junctions


def _places(chosen: np.ndarray, count: int) -> np.ndarray:
    places = np.full(count, -1)
    places[chosen] = np.arange(len(chosen))
    return places


def _spread_over(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, MONITORED_VESSELS * bool(count)).astype(int))


class _Groups:
    """The indices at which each key occurs, in rising order."""

    def __init__(self, keys: np.ndarray) -> None:
        self.order = np.argsort(keys, kind="stable")
        self.keys = keys[self.order]

    def __getitem__(self, key: int) -> np.ndarray:
        return self.order[slice(*np.searchsorted(self.keys, [key, key + 1]))]

    def of_any(self, keys: np.ndarray) -> np.ndarray:
        """Of keys that all differ."""
        first, stop = (np.searchsorted(self.keys, keys, side) for side in ("left", "right"))
        key, within = counting(stop - first)
        return np.sort(self.order[first[key] + within])


class _Sharer:
    """Gives each block its own copies of the nodes on its rim, and each rank its pieces."""

    def __init__(self, dissection: Dissection, nodes: np.ndarray, owner: np.ndarray) -> None:
        self.dissection, count, is_guest = dissection, len(dissection.hub), dissection.hubs != dissection.hub[nodes]
        copies, copy = np.unique((dissection.hubs * count + nodes)[is_guest], return_inverse=True)
        self.nodes = nodes.copy()  # per vessel and side
        self.nodes[is_guest] = count + copy
        self.hub, self.original = np.r_[dissection.hub, copies // count], np.r_[np.arange(count), copies % count]
        self.rim = _places(on_rims := np.unique(dissection.rims), count)
        self.all_rims, self.first_of_rim = len(on_rims), starts_of(dissection.pieces["rim"])
        self.held, holder = dissection.holders(owner)
        self.handed, self.source, self.target = dissection.handovers(owner)
        self.held_by, self.sent_by, self.received_by = _Groups(holder), _Groups(self.source), _Groups(self.target)

    def share(self, rank: int) -> Share:
        sent, received = self.sent_by[rank], self.received_by[rank]
        numbers = np.union1d(self.held[self.held_by[rank]], self.handed[received])
        piece, within = counting((pieces := self.dissection.pieces[numbers])["rim"])
        return Share(
            numbers,
            pieces,
            self.rim[self.dissection.rims[self.first_of_rim[numbers][piece] + within]],
            self.all_rims,
            np.c_[self.handed[sent], self.target[sent]],
            np.c_[self.handed[received], self.source[received]],
        )


class Cutter:
    """Makes each rank's part, in time proportional to that part."""

    def __init__(
        self, case: Case, division: Division, dissection: Dissection, owner: np.ndarray, recorded_elements: int = 0
    ) -> None:
        count, nodes, is_linked = len(case.vessels), case.vessels.nodes(), division.links > 0
        self.case, self.division, self.owner, (self.estimate, self.beginning) = case, division, owner, start_of(case)
        self.least_resistance = least_resistance(case) if len(case.elements) else 0.0
        self.bearings = bearings_of(case) if case.run.junction_losses else np.zeros((count, 0))
        self.first_cell, self.first_link = starts_of(division.cells), starts_of(division.links)
        self.watched = Watched(
            _places(probed_vessels(case), count),
            _places(monitored := _spread_over(count), count),
            self.first_cell + self.first_link,
            _places(np.flatnonzero(case.vessels.is_stenosed), count),
        )
        monitor, never = _places(_spread_over(len(case.elements)), len(case.elements)), np.full(len(case.elements), -1)
        recorded = _places(np.arange(recorded_elements), len(never))
        self.watched_elements = Watched(recorded, np.where(monitor < 0, -1, monitor + len(monitored)), never, never)
        self.order = partition.locality_order(nodes) if count else np.zeros(0, int)
        self.vessels_of = _Groups(owner[self.order])

        self.hub, self.hubs = dissection.hub, dissection.hubs  # to the exchange, a hub is one junction
        in_circuit, self.sharer = has_elements(case) | lossy_nodes(case), _Sharer(dissection, nodes, owner)
        in_circuit[nodes[is_linked]] = True
        circuit, boundaries = np.where(in_circuit, self.hub, -1), (case.outlets.node, [one.node for one in case.inlets])
        self.outlets_on, self.inlets_on = (
            _Groups(np.where(in_circuit[at], -1, end_at(case, at) // 2)) for at in boundaries
        )
        self.outlets_at, self.inlets_at = (_Groups(circuit[at]) for at in boundaries)
        self.nodes_at = _Groups(np.r_[circuit, self.sharer.hub[len(circuit) :]])
        self.elements_at = _Groups(circuit[case.elements.start])
        self.linked_at = _Groups(np.where(is_linked, self.hubs[:, 0], -1))
        # The owner of a circuit's first link speaks for it; or else that of any vessel, or else the leader.
        self.speaker, self.ends_in_circuits = np.full(self.sharer.hub.max() + 1, -1), in_circuit[nodes]
        self.speaker[self.hubs] = owner[:, None]
        self.without_vessels = np.flatnonzero(self.speaker < 0)
        self.speaker[self.without_vessels] = 0
        hubs, first = np.unique(self.hubs[is_linked, 0], return_index=True)
        self.speaker[hubs] = owner[is_linked][first]
        end, target = partition.deliveries(self.hubs, owner)
        self.end, self.target = end[~is_linked[end // 2]], target[~is_linked[end // 2]]
        self.source = owner[self.end // 2]
        self.sent_by, self.received_by = _Groups(self.source), _Groups(self.target)
        self.local = np.zeros(count, int)

    def _messages(self, deliveries: np.ndarray, peer: np.ndarray) -> dict[int, np.ndarray]:
        ends, peers = self.end[deliveries], peer[deliveries]
        local = 2 * self.local[ends // 2] + ends % 2
        return {int(rank): local[peers == rank] for rank in np.unique(peers)}

    def _piece(self, rows: np.ndarray, outlets: np.ndarray, inlets: np.ndarray, elements: np.ndarray) -> Case:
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
            elements=case.elements.take(elements),
            lifts=case.lifts
            and case.lifts._replace(vessels=case.lifts.vessels[rows], elements=case.lifts.elements[elements]),
        )

    def _lumped(self, rank: int, own: np.ndarray) -> Lumped:
        hubs = self.hubs[own][self.ends_in_circuits[own]]
        hubs = np.unique(hubs if rank else np.r_[hubs, self.without_vessels])
        groups = self.linked_at, self.outlets_at, self.inlets_at, self.elements_at, self.nodes_at
        rows, outlets, inlets, elements, nodes = (group.of_any(hubs) for group in groups)
        link, within = counting(self.division.links[rows])
        stops = self.division.link_stops[self.first_link[rows][link] + within]
        case, sharer = self._piece(rows, outlets, inlets, elements), self.sharer
        case.vessels.start, case.vessels.end = sharer.nodes[rows].T
        return Lumped(
            case=case,
            division=Division(self.division.cells[rows], self.division.links[rows], stops, self.division.longest_step),
            number=rows,
            first_link=self.first_link[rows],
            outlet_number=outlets,
            inlet_number=inlets,
            element_number=elements,
            nodes=nodes,
            block=np.where(sharer.hub[nodes] < len(sharer.dissection.pieces), sharer.hub[nodes], -1),
            rim=sharer.rim[sharer.original[nodes]],
            share=sharer.share(rank),
            is_own=self.owner[rows] == rank,
            speaks_for=self.speaker[sharer.hub[nodes]] == rank,
            beginning=Beginning(self.beginning.pressure[sharer.original[nodes]], self.beginning.amount[elements]),
            bearings=self.bearings[rows],
            period=period_of(self.case) or 1.0,
            least_resistance=self.least_resistance,
            estimate=self.estimate.take(rows, outlets) if self.estimate else None,
        )

    def part(self, rank: int) -> Part:
        own, sent, received = self.order[self.vessels_of[rank]], self.sent_by[rank], self.received_by[rank]
        lumped, own = self._lumped(rank, own), own[self.division.cells[own] > 0]
        # Vessels whose ends are sent go first; like tube laws share blocks.
        m, n = self.case.vessels.take(own).exponents()
        own = own[np.lexsort((n, m, ~np.isin(own, self.end[sent] // 2)))]
        rows, outlets = np.r_[own, np.unique(self.end[received] // 2)].astype(int), self.outlets_on.of_any(own)
        return Part(
            case=self._piece(rows, outlets, self.inlets_on.of_any(own), np.zeros(0, int)),
            owned=len(own),
            number=rows,
            cells=self.division.cells[own],
            first_cell=self.first_cell[own],
            watched=self.watched.take(own),
            outlet_number=outlets,
            sent=self._messages(sent, self.target),
            received=self._messages(received, self.source),
            estimate=self.estimate.take(own, outlets) if self.estimate else None,
            lumped=lumped,
            watched_links=self.watched.take(lumped.number),
            watched_elements=self.watched_elements.take(lumped.element_number),
            bearings=self.bearings[rows],
        )
