"""Merges lines that each run from an inlet to an outlet, and so repeat their trunks, into one tree."""

from typing import Any, NamedTuple

import numpy as np

NEAR, FAR = 0.25, 1.5  # in radii: a line so near another is the same vessel, until it has once been so far
PARTING = 0.8  # of the slope at which a line leaves: where it is less, the two still run together


class Tree(NamedTuple):
    ends: np.ndarray  # [segment, from | to], among the lines' own points
    roots: np.ndarray
    tips: np.ndarray  # in the lines' order


class _Branch:
    def __init__(self, points: np.ndarray) -> None:
        from scipy.spatial import KDTree

        self.points, self.index = points, KDTree(points)

    def reach(self, points: np.ndarray) -> tuple[np.ndarray, Any]:
        """How far some points are from the line, and its nearest point to each."""
        distance, nearest = self.index.query(points)
        offset = points - self.points[nearest]
        for side in -1, 1:
            step = self.points[np.clip(nearest + side, 0, len(self.points) - 1)] - self.points[nearest]
            along = np.clip((offset * step).sum(axis=1) / np.maximum((step * step).sum(axis=1), 1e-300), 0, 1)
            distance = np.minimum(distance, np.linalg.norm(offset - along[:, None] * step, axis=1))
        return distance, nearest


def _fork(points: np.ndarray, distance: np.ndarray, last_near: int) -> int:
    """Back from the last near point, to where the lines began to part."""
    slopes = np.diff(distance[: last_near + 2]) / np.linalg.norm(np.diff(points[: last_near + 2], axis=0), axis=1)
    together = np.flatnonzero(slopes[:last_near] <= max(PARTING * slopes[-1:].sum(), 1e-3))
    return int(together[-1]) + 1 if len(together) else 0


def merged(points: np.ndarray, radius: np.ndarray, lines: list[np.ndarray]) -> Tree:
    """Each line adds what is left of it, and every later one that runs along that branch is shortened."""
    lines = [line[np.r_[True, np.diff(points[line], axis=0).any(axis=1)]] for line in lines]
    radius = np.where(radius > 0, radius, np.median(radius[radius > 0]))
    anchor = np.full(len(lines), -1)  # the point of the tree that a line leaves from
    fork, parted = np.zeros((2, len(lines)), int)  # along the line: where it leaves, and its first point clear of it
    probe, is_waiting, ends = np.array([line[0] for line in lines]), np.ones(len(lines), bool), []
    for number, line in enumerate(lines):
        own, is_waiting[number] = line[fork[number] :].copy(), False
        own[0] = own[0] if anchor[number] < 0 else anchor[number]
        if len(own) < 2:
            continue
        ends.append(np.c_[own[:-1], own[1:]])
        branch, margin = _Branch(points[own]), FAR * radius[probe]
        outside = np.maximum(branch.index.mins - points[probe], points[probe] - branch.index.maxes).max(axis=1)
        nearby = np.flatnonzero(is_waiting & (outside <= margin))
        for other in nearby[branch.reach(points[probe[nearby]])[0] <= margin[nearby]]:
            rest, known = lines[other][fork[other] :], parted[other] - fork[other]
            distance, nearest = branch.reach(points[rest])
            is_gone = np.logical_or.accumulate(distance[known:] > FAR * radius[rest[known:]])
            if len(near := known + np.flatnonzero(~is_gone & (distance <= NEAR * radius[rest])[known:])):
                leaves = _fork(points[rest], distance, near[-1])
                anchor[other], parted[other] = own[nearest[leaves]], fork[other] + near[-1] + 1
                fork[other] += leaves
                is_waiting[other], probe[other] = near[-1] + 1 < len(rest), rest[min(near[-1] + 1, len(rest) - 1)]
    firsts, lasts = np.array([line[[0, -1]] for line in lines]).T
    return Tree(np.concatenate([np.zeros((0, 2), int), *ends]), firsts[anchor < 0], lasts)


def _share_a_start(points: np.ndarray, radius: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> bool:
    """And, unlike lines that are each one branch, do not start where another stops."""
    from scipy.spatial import KDTree

    to_start = KDTree(np.unique(points[starts], axis=0)).query(points[stops])[0]
    if np.mean(to_start <= 1e-3 * radius[stops]) > 0.1:
        return False
    to_other = KDTree(points[starts]).query(points[starts], 2)[0][:, 1]
    return bool(np.mean(to_other <= NEAR * radius[starts]) >= 0.5)


def tree_of_paths(points: np.ndarray, radius: np.ndarray, numbers: np.ndarray, offsets: np.ndarray) -> Tree | None:
    """Of lines whose points' `numbers` begin at `offsets`, whichever way they run. None if they repeat nothing."""
    firsts, lasts = numbers[offsets[:-1]], numbers[offsets[1:] - 1]
    if len(firsts) < 2 or np.diff(offsets).max() < 3 or not (radius > 0).any():
        return None
    for way, (starts, stops) in (1, (firsts, lasts)), (-1, (lasts, firsts)):
        if _share_a_start(points, radius, starts, stops):
            lines = [line[::way] for line in np.split(numbers, offsets[1:-1])]
            tree = merged(points, radius, lines)
            written = sum(np.linalg.norm(np.diff(points[line], axis=0), axis=1).sum() for line in lines)
            left = np.linalg.norm(np.diff(points[tree.ends], axis=1), axis=2).sum()
            if written - left > radius[starts].max():
                return tree
    return None
