"""Predicts parallel efficiency from real partitions and measured costs."""

import math
from dataclasses import dataclass

import numpy as np

import partition
from parflow.model.case import Case
from parflow.model.costs import Costs
from parflow.solver.part import assign_owners

BYTES_PER_END = 3 * 8
STAGES = 3


@dataclass(frozen=True, slots=True)
class Interconnect:
    latency: float  # seconds a message
    bandwidth: float  # bytes a second


def quality_of(case: Case, ranks: int, costs: Costs, owner: np.ndarray | None = None) -> partition.Quality:
    """Its loads are in nanoseconds per step."""
    owner = assign_owners(case, ranks, costs) if owner is None else owner
    return partition.quality(case.vessels.nodes(), costs.per_vessel(case), owner, ranks)


def predicted_efficiency(quality: partition.Quality, ranks: int, wires: Interconnect, slowdown: float) -> float:
    """The mean work of a step, over the slowest rank's work and messages plus a reduction among `ranks`.

    `slowdown` is the measured time of a step over what the costs make it. No overlap of messages
    with work is assumed, no step without a reduction, and no gain from a part that fits in cache.
    """
    work = 1e-9 * slowdown * quality.loads
    messages = STAGES * (quality.neighbours * wires.latency + quality.ends_sent * BYTES_PER_END / wires.bandwidth)
    return float(work.mean() / ((work + messages).max() + math.log2(ranks) * wires.latency))
