"""What a partition means for communication, and how good it is."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Quality:
    """Arrays have one entry per part."""

    imbalance: float  # the heaviest part over the mean
    cut_nodes: int
    loads: np.ndarray
    neighbours: np.ndarray
    ends_sent: np.ndarray


def imbalance_of(loads: np.ndarray) -> float:
    return float(loads.max() / loads.mean())


def deliveries(ends: np.ndarray, owner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Who needs which ends: every part at a shared node needs all the others' ends there.

    Returns the ends (2 * edge + side) and the part that each goes to, sorted by part and end.
    """
    node, part = ends.ravel().astype(np.int64), np.repeat(owner, 2)
    parts = int(owner.max(initial=0)) + 1
    some_part = np.zeros(node.max(initial=0) + 1, part.dtype)
    some_part[node] = part
    is_cut = np.zeros(len(some_part), bool)
    is_cut[node[part != some_part[node]]] = True
    shared = np.flatnonzero(is_cut[node])

    present_node, present_part = np.divmod(np.unique(node[shared] * parts + part[shared]), parts)
    first = np.searchsorted(present_node, node[shared])
    counts = np.searchsorted(present_node, node[shared], "right") - first
    end = np.repeat(shared, counts)
    target = present_part[np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(len(end))]
    end, target = end[target != part[end]], target[target != part[end]]
    order = np.lexsort((end, target))
    return end[order], target[order]


def quality(ends: np.ndarray, weights: np.ndarray, owner: np.ndarray, parts: int) -> Quality:
    end, target = deliveries(ends, owner)
    source, loads = owner[end // 2].astype(np.int64), np.bincount(owner, weights, parts)
    return Quality(
        imbalance=imbalance_of(loads),
        cut_nodes=len(np.unique(ends.ravel()[end])),
        loads=loads,
        neighbours=np.bincount(np.unique(source * parts + target) // parts, minlength=parts),
        ends_sent=np.bincount(source, minlength=parts),
    )
