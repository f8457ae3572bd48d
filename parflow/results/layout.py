"""Where to draw a network: along its centrelines, between its nodes, or as a fan if they have no coordinates."""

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


def _courses(case: Case) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The vessel, position and place of each point of the centrelines, with their nodes at either end."""
    if case.coordinates is None or not len(lines := case.centrelines):
        return np.zeros(0, int), np.zeros(0), np.zeros((0, 3))
    own, nodes = np.unique(lines.vessel), case.coordinates
    order = np.argsort(vessel := np.r_[own, lines.vessel, own], kind="stable")
    points = np.r_[nodes[case.vessels.start[own]], lines.points(), nodes[case.vessels.end[own]]][order]
    vessel, run = vessel[order], np.r_[0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()]
    start, stop = run[np.searchsorted(vessel, vessel)], run[np.searchsorted(vessel, vessel, "right") - 1]
    return vessel, (run - start) / np.maximum(stop - start, 1e-300), points


def turns(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """The vessel and position of each point that a drawing needs to follow the centrelines."""
    return _courses(case)[:2]


def with_even_points(
    chosen: np.ndarray, count: int, vessel: np.ndarray, x: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """These points and so many along each chosen vessel, in order."""
    points = np.unique(np.r_[(chosen[:, None] + 1j * np.linspace(0, 1, count)).ravel(), vessel + 1j * x.round(4)])
    return points.real.astype(int), points.imag


def points_along(case: Case, vessel: np.ndarray, x: np.ndarray) -> np.ndarray:
    """[point, x | y | z]"""
    owner, position, places = _courses(case)
    points = _between_nodes(case, vessel, x, owner)
    if (is_curved := np.isin(vessel, owner)).any():
        wanted = (2 * vessel + x)[is_curved]
        points[is_curved] = np.transpose([np.interp(wanted, 2 * owner + position, axis) for axis in places.T])
    return points


def _between_nodes(case: Case, vessel: np.ndarray, x: np.ndarray, curved: np.ndarray) -> np.ndarray:
    """Vessels between the same two nodes bow apart, and a ring is a circle."""
    nodes, vessels = node_coordinates(case), case.vessels
    start, end, length = nodes[vessels.start[vessel]], nodes[vessels.end[vessel]], vessels.length[vessel]
    pair = np.sort(vessels.nodes(), axis=1) @ [len(nodes), 1]
    pair[curved] = -1
    order, twin = np.argsort(pair, kind="stable"), np.empty(len(pair))
    first, stop = (np.searchsorted(pair[order], pair[order], side) for side in ("left", "right"))
    twin[order] = np.arange(len(pair)) - (first + stop - 1) / 2
    across = np.cross(end - start, [0, 0, 1]) * np.sign(vessels.end - vessels.start)[vessel, None]
    points = start + x[:, None] * (end - start) + (0.4 * twin[vessel] * np.sin(np.pi * x))[:, None] * across
    circle = (vessels.start == vessels.end)[vessel] * length / (2 * np.pi)
    return points + circle[:, None] * np.stack([np.sin(2 * np.pi * x), np.cos(2 * np.pi * x) - 1, 0 * x], axis=1)
