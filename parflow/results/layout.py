"""Coordinates for drawing a network whose nodes have none."""

import numpy as np

from parflow.model.case import Case
from parflow.model.graph import components, node_graph


def _fan(order: list[int], parent: list[int], reach: np.ndarray, points: np.ndarray) -> None:
    """Each branch gets an angle in proportion to its tips, so that the branches of a tree never cross."""
    tips = dict.fromkeys(order, 0)
    for node in reversed(order[1:]):
        tips[node] = tips[node] or 1
        tips[parent[node]] += tips[node]
    per_tip = min(1.7 * np.pi / max(tips[order[0]], 1), 0.7)
    next_free = {order[0]: -0.5 * per_tip * tips[order[0]]}
    for node in order[1:]:
        above, width = parent[node], per_tip * tips[node]
        next_free[node], next_free[above] = next_free[above], next_free[above] + width
        points[node] = points[above] - 1j * (reach[node] - reach[above]) * np.exp(1j * (next_free[node] + width / 2))


def node_coordinates(case: Case) -> np.ndarray:
    """[node, x | y | z]: the case's own, or a flat fan from the inlet that keeps a tree's lengths."""
    from scipy.sparse.csgraph import dijkstra

    if case.coordinates is not None:
        return case.coordinates
    part = components(case)
    roots = np.unique(part, return_index=True)[1]
    for inlet in reversed(case.inlets):
        roots[part[inlet.node]] = inlet.node
    reach, parent, _ = dijkstra(
        node_graph(case), directed=False, indices=roots, return_predecessors=True, min_only=True
    )
    order, points, parents, right = np.lexsort((reach, part)), np.zeros(len(part), complex), parent.tolist(), 0.0
    for nodes in np.split(order, np.cumsum(np.bincount(part))[:-1]):
        _fan(nodes.tolist(), parents, reach, points)
        points[nodes] += right - points[nodes].real.min()  # separate parts stand side by side
        right = points[nodes].real.max() + 0.1 * reach.max()
    return np.stack([points.real, points.imag, np.zeros(len(part))], axis=1)


def points_along(case: Case, vessel: np.ndarray, x: np.ndarray) -> np.ndarray:
    """[point, x | y | z]. Vessels between the same two nodes bow apart, and a ring is a circle."""
    nodes, vessels = node_coordinates(case), case.vessels
    start, end, length = nodes[vessels.start[vessel]], nodes[vessels.end[vessel]], vessels.length[vessel]
    pair = np.sort(vessels.nodes(), axis=1) @ [len(nodes), 1]
    order, twin = np.argsort(pair, kind="stable"), np.empty(len(pair))
    first, stop = (np.searchsorted(pair[order], pair[order], side) for side in ("left", "right"))
    twin[order] = np.arange(len(pair)) - (first + stop - 1) / 2
    across = np.cross(end - start, [0, 0, 1]) * np.sign(vessels.end - vessels.start)[vessel, None]
    points = start + x[:, None] * (end - start) + (0.4 * twin[vessel] * np.sin(np.pi * x))[:, None] * across
    circle = (vessels.start == vessels.end)[vessel] * length / (2 * np.pi)
    return points + circle[:, None] * np.stack([np.sin(2 * np.pi * x), np.cos(2 * np.pi * x) - 1, 0 * x], axis=1)
