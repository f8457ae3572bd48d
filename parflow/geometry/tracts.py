"""Joins VMTK's branch-split centrelines: paths cut into tracts, of which those of one group are one vessel."""

from collections import defaultdict

import numpy as np

from parflow.geometry.graph import distances
from parflow.geometry.paths import Tree

ARRAYS = ("centerlineids", "tractids", "groupids", "blanking")


def tree_of_tracts(
    points: np.ndarray,
    radius: np.ndarray,
    lines: list[np.ndarray],
    path: np.ndarray,
    tract: np.ndarray,
    group: np.ndarray,
    blank: np.ndarray,
) -> tuple[Tree, np.ndarray]:
    """Also returns the segments' lengths. A vessel is a group with the junction's tract before it.

    It has the mean length of its repeats and follows the widest, since those bound for a side branch narrow early.
    """
    repeats: dict[tuple[int, float], list[np.ndarray]] = defaultdict(list)  # by the vessel before it, and its group
    number_of, tips, order = dict[tuple[int, float], int](), [], np.lexsort((tract, path))
    for tracts in np.split(order, np.flatnonzero(np.diff(path[order])) + 1):
        parent, gathered = -1, []
        for row in tracts:
            gathered.append(lines[row])
            if not blank[row] or row == tracts[-1]:
                way = np.concatenate(gathered)
                is_new = np.r_[True, np.diff(points[way], axis=0).any(axis=1)]
                repeats[key := (parent, group[row])].append(way[is_new] if is_new.sum() > 1 else way)
                parent, gathered = number_of.setdefault(key, len(number_of)), []
        tips.append(number_of[key])
    ends, lengths, last_points, roots = [], [], list[int](), []
    for (parent, _), ways in repeats.items():
        ways.sort(key=lambda way: -np.percentile(radius[way], [0, 50]).sum())
        steps = [np.c_[way[:-1], way[1:]] for way in ways]
        own, mean = distances(points, steps[0]), np.mean([distances(points, one).sum() for one in steps])
        lengths.append(own * (mean / own.sum() if own.any() else 0))
        if parent < 0:
            roots.append(steps[0][0, 0])
        else:
            steps[0][0, 0] = last_points[parent]
        ends.append(steps[0])
        last_points.append(ways[0][-1])
    return Tree(np.concatenate(ends), np.array(roots), np.array(last_points)[tips]), np.concatenate(lengths)
