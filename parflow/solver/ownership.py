"""Gives each vessel a rank."""

import numpy as np

import partition
from parflow.circuits.dissection import Dissection, dissect
from parflow.model.case import Case
from parflow.model.costs import Costs
from parflow.model.division import Division

LEEWAY, UNEVEN = 0.03, 0.1  # of a rank's load, for the sake of fewer cuts; and of cuts that are the dissection's own


def _ranks_for(loads: np.ndarray, blocks: np.ndarray, ranks: int) -> np.ndarray:
    """How many share each circuit, given its load in ranks. They all get as much of it, or some would wait."""
    counts = np.clip(np.ceil(loads - LEEWAY), 1, blocks).astype(int)
    while counts[counts > 1].sum() > ranks:
        counts[np.where(counts > 1, loads / np.maximum(counts - 1, 1), np.inf).argmin()] -= 1
    return counts


def _cuts(loads: np.ndarray, count: int) -> np.ndarray:
    """The first block of each run of them. A cut high in the dissection leaves fewer fronts to both sides."""
    before, share = np.r_[0, loads.cumsum()] * count / loads.sum(), np.arange(count)
    even = share * len(loads) // count
    if len(loads) % count == 0 and np.diff(np.r_[before[even], count]).max() < 1 + UNEVEN:
        return even
    firsts = np.rint(np.interp(share, before, np.arange(len(before)))).astype(int)
    for step in 2 ** np.arange(1, len(loads).bit_length() - 1):
        aligned = (firsts + step // 2) // step * step
        firsts = np.where(abs(before[aligned] - share) < LEEWAY, aligned, firsts)
    return firsts


def _runs(dissection: Dissection, loads: np.ndarray, ranks: int) -> np.ndarray:
    """Per hub: the first of those that go to one rank with it. `loads` are in ranks."""
    pieces, labels = dissection.pieces, np.arange(len(loads))
    blocks = np.flatnonzero(pieces["level"] == 0)
    _, firsts, sizes = np.unique(pieces["root"][blocks], return_index=True, return_counts=True)
    counts = _ranks_for(np.add.reduceat(loads[blocks], firsts), sizes, ranks)
    for first, size, count in zip(blocks[firsts], sizes, counts, strict=True):
        cuts = _cuts(loads[first : first + size], count)
        labels[first : first + size] = first + cuts[np.searchsorted(cuts, np.arange(size), "right") - 1]
    return labels


def assign_owners(
    case: Case, division: Division, ranks: int, costs: Costs | None = None, dissection: Dissection | None = None
) -> np.ndarray:
    """A hub stays whole, and takes along the vessels that are cheaper than it, so that few ranks repeat it."""
    nodes, weights = case.vessels.nodes(), (costs or Costs()).per_vessel(case, division)
    if not len(nodes):
        return np.zeros(0, int)
    if ranks == 1 or not division.links.any():
        return partition.split(nodes, weights, ranks)
    dissection, every = dissection or dissect(case, division), np.arange(len(nodes))
    hubs, count = dissection.hubs, dissection.hubs.max() + 1 + len(dissection.pieces)
    loads = np.bincount(hubs[:, 0], weights * (division.links > 0), count)[hubs]
    heavier = loads.argmax(axis=1)
    unit = np.where(loads[every, heavier] >= weights, hubs[every, heavier], count + every)
    runs = _runs(dissection, np.bincount(unit, weights * ranks / weights.sum(), count), ranks)
    return partition.split(nodes, weights, ranks, runs[unit])
