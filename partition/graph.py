"""Which edges touch each other."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, depth_first_order

_REACH = 4  # at a node of many edges each is linked to this many others, to keep the graph sparse
_CUT = 36


def line_graph(ends: np.ndarray) -> sparse.csr_array:
    """Links between edges that share a node: symmetric, and with an empty diagonal.

    Those that an even cut through a node severs weigh the same together, whatever its degree.
    """
    order = np.argsort(ends.ravel(), kind="stable")
    node, edge = ends.ravel()[order], (order // 2).astype(np.int32)
    rows, columns, weights = [], [], []
    degree = np.clip(np.bincount(node), 2, 2 * _REACH)[node]
    weight = (_CUT // (degree**2 // 4)).astype(np.int32)
    for step in range(1, _REACH + 1):
        linked = (node[step:] == node[:-step]) & (edge[step:] != edge[:-step])
        rows += [edge[step:][linked], edge[:-step][linked]]
        columns += [edge[:-step][linked], edge[step:][linked]]
        weights += [weight[step:][linked]] * 2
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.concatenate(weights), places), (len(ends), len(ends)))


def contracted(links: sparse.csr_array, group: np.ndarray) -> sparse.csr_array:
    """The links between different groups."""
    pairs, count = group[np.array(links.nonzero())].astype(np.int32), group.max() + 1
    are_apart = pairs[0] != pairs[1]
    return sparse.csr_array((links.data[are_apart], tuple(pairs[:, are_apart])), (count, count))


def locality_order(ends: np.ndarray) -> np.ndarray:
    """The edges in depth-first order, so that those that meet mostly lie close together."""
    links = line_graph(ends)
    firsts = np.unique(connected_components(links, directed=False)[1], return_index=True)[1].astype(np.int32)
    bridges = sparse.csr_array((np.ones(len(firsts) - 1, bool), (firsts[:-1], firsts[1:])), links.shape)
    return depth_first_order(links + bridges, 0, return_predecessors=False)
