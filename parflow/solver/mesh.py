"""A rank's part of the network in the kernels' layout, and its state as plain arrays."""

import numpy as np

from parflow.circuits.assembly import LocalCircuits
from parflow.circuits.scope import MeshedEnds, Scope
from parflow.kernels.junction import Branch
from parflow.kernels.layout import PORT, SCRATCH, SLOTS, UPPER, WINDKESSEL, Mesh, allocate
from parflow.kernels.sampling import POINT, addresses_of
from parflow.kernels.waves import Face, Star
from parflow.model.wall import Wall, wall_at
from parflow.parallel.exchange import Channel, Message
from parflow.simd.lanes import LANES
from parflow.solver import nodes
from parflow.solver.blocks import Cells, build_blocks
from parflow.solver.links import Links
from parflow.solver.nodes import gather, read_states, scatter, write_states
from parflow.solver.part import Part
from parflow.solver.rank import HALO_CHANNEL, Halo
from parflow.solver.surroundings import build_surroundings

CACHE_BYTES = 1_000_000  # of a core


def _circuits_of(part: Part, ends: np.ndarray) -> LocalCircuits:
    (vessel, side), (m, n) = np.divmod(ends, 2), part.case.vessels.exponents()
    node, number = part.case.vessels.nodes().ravel()[ends], 2 * part.number[vessel] + side
    scope = Scope(part.lumped, MeshedEnds(node, number, (m + 1j * n)[vessel], vessel >= part.owned))
    return LocalCircuits(
        scope, nodes.build_waveforms([inlet.waveform for inlet in part.lumped.case.inlets]), HALO_CHANNEL + 1
    )


def _messages(ends: dict[int, np.ndarray], buffer: np.ndarray) -> list[Message]:
    stops = np.cumsum([3 * len(own) for own in ends.values()], dtype=int)
    return [Message(values, rank) for rank, values in zip(ends, np.split(buffer, stops), strict=False)]


class LocalMesh:
    """States are [point, area | flow | pressure], in the order of the part's own vessels."""

    def __init__(self, part: Part) -> None:
        self.part, self.cells = part, Cells(part)
        blocks, end_slots = build_blocks(part, self.cells), self.cells.end_slots()
        known = np.concatenate([np.arange(2 * part.owned), *part.received.values()])
        in_circuit = np.isin(part.case.vessels.nodes().ravel()[known], part.lumped.nodes)
        self.packing = packing = nodes.pack_nodes(part, known[~in_circuit], end_slots, len(blocks))
        self.circuits = _circuits_of(part, known[in_circuit])
        self.links, joined = Links(self.circuits), self.circuits.elements["vessel_ends"]
        at_nodes = int(packing.packs["degree"].sum())  # the circuits' ends follow those of the other nodes
        joined.packs["index"] += at_nodes
        packing.place[known[in_circuit]] = at_nodes * LANES + joined.place
        self.own_ends = np.arange(2 * part.owned)
        self.end_places = packing.place[: 2 * part.owned]
        self.has_capacitor = ~part.case.outlets.reflects

        ports = np.zeros(len(end_slots), PORT)
        ports["face"], ports["end"] = end_slots % SLOTS + UPPER * (self.own_ends % 2), self.end_places
        blocks["ports_stop"] = np.searchsorted(end_slots // SLOTS, np.arange(len(blocks)), "right")
        blocks["nodes_stop"] = np.searchsorted(packing.ready_after, np.arange(len(blocks)), "right")
        for name, sizes in ("ends", packing.packs["degree"]), ("windkessels", packing.packs["kind"] == WINDKESSEL):
            blocks[f"{name}_stop"] = np.r_[0, np.cumsum(sizes)][blocks["nodes_stop"]]
        most_ends = np.bincount(packing.ready_after, packing.packs["degree"]).max(initial=1)
        faces, stars, branches = (
            allocate(int(most_ends) * len(kind._fields) * LANES, np.dtype(float)) for kind in (Face, Star, Branch)
        )
        self.kernel_view = Mesh(
            blocks=blocks,
            ports=ports,
            nodes=packing.packs,
            ends=nodes.build_ends(part, packing, blocks, end_slots, at_nodes + len(joined.packs)),
            windkessels=nodes.build_windkessels(part, packing),
            reflections=nodes.build_reflections(part, packing),
            inlets=nodes.build_inlets(part, packing),
            waveforms=nodes.build_waveforms([inlet.waveform for inlet in part.case.inlets]),
            link_ends=self.links.records,
            scratch=allocate(1, SCRATCH),
            faces=faces,
            stars=stars,
            branches=branches,
            fastest=np.zeros(1),
            streams=blocks.nbytes > CACHE_BYTES,
        )
        self.surroundings = build_surroundings(
            part, self.kernel_view, self.cells, packing, self.circuits, known[in_circuit]
        )
        sent, received = (np.concatenate([np.zeros(0, int), *ends.values()]) for ends in (part.sent, part.received))
        sending_blocks = int(end_slots[sent].max(initial=-SLOTS) // SLOTS + 1)
        buffers = np.zeros(3 * len(sent)), np.zeros(3 * len(received))
        self.halo = Halo(packing.place[sent], packing.place[received], *buffers, sending_blocks)

    def channels(self) -> list[Channel]:
        halo = Channel(_messages(self.part.sent, self.halo.outgoing), _messages(self.part.received, self.halo.incoming))
        return [halo, *self.circuits.interface.channels()]

    @property
    def cell_states(self) -> np.ndarray:
        return read_states(self.kernel_view.blocks["state"], self.cells.slot)

    @cell_states.setter
    def cell_states(self, values: np.ndarray) -> None:
        write_states(self.kernel_view.blocks["state"], self.cells.slot, values)

    @property
    def end_states(self) -> np.ndarray:
        """The last star states, which stand for the solution at the vessels' very ends."""
        return read_states(self.kernel_view.ends["state"], self.end_places)

    @end_states.setter
    def end_states(self, values: np.ndarray) -> None:
        write_states(self.kernel_view.ends["state"], self.end_places, values)

    @property
    def capacitors(self) -> np.ndarray:
        """The pressure p_c of each outlet; zero for one that reflects."""
        pressures = np.zeros(len(self.has_capacitor))
        pressures[self.has_capacitor] = gather(
            self.kernel_view.windkessels["p_c"], self.packing.outlet_place[self.has_capacitor]
        )
        return pressures

    @capacitors.setter
    def capacitors(self, values: np.ndarray) -> None:
        scatter(
            self.kernel_view.windkessels["p_c"],
            self.packing.outlet_place[self.has_capacitor],
            values[self.has_capacitor],
        )

    @property
    def cell_widths(self) -> np.ndarray:
        return (self.part.case.vessels.length[: self.part.owned] / self.part.cells)[self.cells.vessel]

    @property
    def cell_numbers(self) -> np.ndarray:
        """In the whole network."""
        return self.part.first_cell[self.cells.vessel] + self.cells.within

    def broken_cells(self) -> np.ndarray:
        states = self.cell_states
        return np.flatnonzero(~(np.isfinite(states).all(axis=1) & (states[:, 0] > 0)))

    def choked_vessels(self) -> np.ndarray:
        """Those of its own, by their numbers in the whole network, at whose ends the flow has been critical."""
        lumped, of_cells = self.part.lumped, gather(self.kernel_view.ends["has_choked"], self.end_places)
        linked = self.links.scope.vessel[self.links.packed["has_choked"].any(axis=1)]
        return np.union1d(
            self.part.number[self.own_ends[of_cells > 0] // 2], lumped.number[linked[lumped.is_own[linked]]]
        )

    def forget_choking(self) -> None:
        self.kernel_view.ends["has_choked"] = self.links.packed.packs["has_choked"] = 0

    def cell_wall(self) -> Wall:
        return wall_at(self.part.case, self.cells.vessel, self.cells.x)

    def rates(self, states: np.ndarray, wall: Wall) -> np.ndarray:
        """(|u| + c) / dx of each cell."""
        area, flow, _ = states.T
        return (abs(flow) / area + wall.wave_speed(area, self.part.case.blood.density)) / self.cell_widths

    def points_at(self, vessel: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Sampling points between the two nearest of: the cell centres, and the ends' star states."""
        count, first, slot = self.part.cells[vessel], self.cells.first[vessel], self.cells.slot
        at = x * count - 0.5
        below = np.floor(at).astype(int)
        at_start, at_end = below < 0, below >= count - 1
        points, view = np.zeros(len(vessel), POINT), self.kernel_view
        for side, (name, is_end) in enumerate((("below", at_start), ("above", at_end))):
            cell = addresses_of(view.blocks["state"], slot[first + np.clip(below + side, 0, count - 1)])
            end = addresses_of(view.ends["state"], self.end_places[2 * vessel + side])
            points[name] = np.where(is_end[:, None], end, cell)
        points["weight"] = np.select([at_start, at_end], [2 * at + 1, 2 * (at - below)], at - below)
        return points

    def points_of_cells(self) -> np.ndarray:
        points = np.zeros(len(self.cells.slot), POINT)
        points["below"] = points["above"] = addresses_of(self.kernel_view.blocks["state"], self.cells.slot)
        return points
