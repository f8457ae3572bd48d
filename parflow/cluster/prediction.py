"""Predicts the time of a step on any number of ranks, from real partitions and measured costs."""

from dataclasses import dataclass

import numpy as np

import partition
from parflow.circuits.dissection import dissect
from parflow.kernels.imex import STAGES
from parflow.model.case import Case
from parflow.model.checks import require_sound
from parflow.model.costs import CELL_BYTES, ENTRY_BYTES, LINK_BYTES, Costs, factor_shares
from parflow.model.division import divide
from parflow.model.problems import Problems
from parflow.model.settling import settled
from parflow.solver.ownership import assign_owners

BYTES_PER_END = 3 * 8
KEPT_ITERATIONS = 2  # of Newton in a stage, with a kept factor


@dataclass(frozen=True, slots=True)
class Interconnect:
    latency: float  # seconds a message
    bandwidth: float  # bytes a second


@dataclass(frozen=True, slots=True)
class Workload:
    """Per rank. Work is in seconds a step, and messages are per stage."""

    cells: np.ndarray  # with their ends
    circuits: np.ndarray
    repeated: np.ndarray  # the part of `circuits` that other ranks do too
    neighbours: np.ndarray
    messages: np.ndarray  # that it waits for, one after another
    bytes: np.ndarray  # that it receives
    cut_junctions: int

    def step(self, wires: Interconnect, slowdown: float = 1.0) -> dict[str, float]:
        """Mean seconds, which add up to the slowest rank's. `slowdown` corrects the costs by a measured run.

        No overlap of messages with work is assumed, but for the global maximum, which has two stages or more.
        """
        cells, circuits = slowdown * self.cells, slowdown * self.circuits
        slowest = (cells + circuits + STAGES * (self.messages * wires.latency + self.bytes / wires.bandwidth)).max()
        times = {"cells": cells.mean(), "circuits": circuits.mean(), "waiting": slowest - (cells + circuits).mean()}
        return {name: float(seconds) for name, seconds in times.items()}


class Predictor:
    def __init__(self, case: Case, costs: Costs) -> None:
        require_sound(case)
        self.case = case = settled(case, Problems())
        self.division, self.costs = (division := divide(case)), costs
        self.cuts, is_meshed = dissect(case, division), division.cells > 0
        hub, count = self.cuts.hubs[:, 0], self.cuts.hubs.max() + 1 + len(self.cuts.pieces)
        work = costs.per_vessel(case, division, with_entries=False)
        entries = np.bincount(hub, shares := factor_shares(case, division)[1], count)
        self.hub_dear = np.bincount(hub, costs.of_dear_links(division, shares), count)
        entries[: len(self.cuts.pieces)] = self.cuts.entries()
        self.of_cells, self.hub_work = (
            work * is_meshed,
            np.bincount(hub, work * ~is_meshed, count) + costs.entry * entries,
        )
        self.hub_bytes = LINK_BYTES * np.bincount(hub, division.links, count) + ENTRY_BYTES * entries

    def owners(self, ranks: int) -> np.ndarray:
        return assign_owners(self.case, self.division, ranks, self.costs, self.cuts)

    def workload(self, owner: np.ndarray, ranks: int) -> Workload:
        cuts, pieces, hubs = self.cuts, self.cuts.pieces, self.cuts.hubs

        def per_rank(rank: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
            return np.bincount(rank, values, ranks)

        # Each rank that touches a hub solves all of it, and only cells' ends are sent.
        piece, holder = cuts.holders(owner)
        hub, rank = np.divmod(np.union1d(hubs * ranks + owner[:, None], piece * ranks + holder), ranks)
        size = CELL_BYTES * per_rank(owner, self.division.cells) + per_rank(rank, self.hub_bytes[hub])
        slowdown = self.costs.slowdown_at(size)
        seconds, work = 1e-9 * slowdown, self.hub_work[hub] + (slowdown[rank] - 1) * self.hub_dear[hub]
        end, target = partition.deliveries(hubs, owner)
        end, target = (values[self.division.cells[end // 2] > 0] for values in (end, target))
        handed, source, receiver = cuts.handovers(owner)
        iterations = np.where(pieces["keeps_factor"][handed], KEPT_ITERATIONS, 1)
        rim = pieces["rim"][handed]
        words = np.where(pieces["keeps_factor"][handed], rim, rim * (rim + 1))
        pairs = np.unique(target.astype(np.int64) * ranks + owner[end // 2])
        return Workload(
            cells=seconds * per_rank(owner, self.of_cells),
            circuits=seconds * per_rank(rank, work),
            repeated=seconds * per_rank(rank, work * (np.bincount(hub)[hub] > 1)),
            neighbours=per_rank(np.union1d(pairs, receiver * ranks + source) // ranks),
            messages=per_rank(pairs // ranks) + per_rank(receiver, np.where(iterations > 1, 2 * iterations, 3)),
            bytes=BYTES_PER_END * per_rank(target) + 8 * per_rank(receiver, iterations * words),
            cut_junctions=partition.quality(self.case.vessels.nodes(), np.ones(len(owner)), owner, ranks).cut_nodes,
        )

    def on(self, ranks: int) -> Workload:
        return self.workload(self.owners(ranks), ranks)
