"""Predicts parallel efficiency from real partitions and measured costs."""

import math
from dataclasses import dataclass, replace

import numpy as np

import partition
from parflow.model.case import Case
from parflow.model.costs import Costs
from parflow.model.division import divide
from parflow.model.graph import components
from parflow.solver.ownership import assign_owners

BYTES_PER_END = 3 * 8
STAGES = 3


@dataclass(frozen=True, slots=True)
class Interconnect:
    latency: float  # seconds a message
    bandwidth: float  # bytes a second


def quality_of(case: Case, ranks: int, costs: Costs, owner: np.ndarray | None = None) -> partition.Quality:
    """Its loads are in nanoseconds per step."""
    division = divide(case)
    owner = assign_owners(case, division, ranks, costs) if owner is None else owner
    weights, is_meshed = costs.per_vessel(case, division), division.cells > 0
    hubs = components(case, ~is_meshed)[case.vessels.nodes()]
    # Each rank that touches a circuit solves all of it, and only cells' ends are sent.
    in_circuit = np.bincount(hubs[:, 0], weights * ~is_meshed, len(case.nodes))
    hub, rank = np.divmod(np.unique(hubs.astype(np.int64) * ranks + owner[:, None]), ranks)
    loads = np.bincount(owner, weights * is_meshed, ranks) + np.bincount(rank, in_circuit[hub], ranks)
    end, _ = partition.deliveries(hubs, owner)
    return replace(
        partition.quality(hubs, weights, owner, ranks),
        imbalance=float(loads.max() * ranks / weights.sum()),
        loads=loads,
        ends_sent=np.bincount(owner[end // 2][is_meshed[end // 2]], minlength=ranks),
    )


def predicted_efficiency(quality: partition.Quality, ranks: int, wires: Interconnect, slowdown: float) -> float:
    """A rank's share of the work of a step, over the slowest rank's work and messages plus a reduction among `ranks`.

    `slowdown` is the measured time of a step over what the costs make it. No overlap of messages
    with work is assumed, no step without a reduction, and no gain from a part that fits in cache.
    """
    work = 1e-9 * slowdown * quality.loads
    messages = STAGES * (quality.neighbours * wires.latency + quality.ends_sent * BYTES_PER_END / wires.bandwidth)
    return float(work.max() / quality.imbalance / ((work + messages).max() + math.log2(ranks) * wires.latency))
