"""The network as a graph of nodes."""

from typing import Any

import numpy as np

from parflow.model.case import Case


def adjacency(pairs: np.ndarray, count: int, weights: np.ndarray | None = None) -> Any:
    """Of parallel pairs the lightest counts."""
    from scipy import sparse

    if weights is not None:
        order = np.argsort(weights, kind="stable")
        order = order[np.unique(pairs[order] @ [count, 1], return_index=True)[1]]
        pairs, weights = pairs[order], weights[order]
    values = np.ones(len(pairs)) if weights is None else weights
    return sparse.csr_array((values, pairs.T.astype(np.int32)), (count, count))


def connected(pairs: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` things, the number of the group that these pairs join it to."""
    from scipy.sparse.csgraph import connected_components

    return connected_components(adjacency(pairs, count), directed=False)[1]


def nested_dissection(graph: Any) -> np.ndarray:
    """The nodes of a symmetric sparse matrix, in an order of elimination that fills it little."""
    import pymetis
    from scipy import sparse

    graph, integer = (
        (sparse.triu(graph, 1) + sparse.tril(graph, -1)).tocsr().sorted_indices(),
        pymetis.zero_copy_dtype(),
    )
    neighbours = pymetis.CSRAdjacency(graph.indptr.astype(integer), graph.indices.astype(integer))
    return np.asarray(pymetis.nested_dissection(neighbours)[0])


def _bridges(case: Case) -> np.ndarray:
    """The nodes of as few elements as join all that elements join. A way through vessels so stays the only one."""
    pairs = case.elements.nodes()
    if not len(pairs):
        return pairs
    from scipy.cluster.hierarchy import DisjointSet

    parts = connected(case.vessels.nodes(), len(case.nodes))[pairs].tolist()
    sets = DisjointSet(part for pair in parts for part in pair)
    return pairs[[sets.merge(*pair) for pair in parts]]


def node_graph(case: Case) -> Any:
    """A sparse matrix of the vessels' lengths; of parallel vessels the shortest counts. Elements have next to none."""
    bridges = _bridges(case)
    length = np.r_[case.vessels.length, np.full(len(bridges), 1e-9)]
    return adjacency(np.sort(np.r_[case.vessels.nodes(), bridges], axis=1), len(case.nodes), length)


def components(case: Case, through: np.ndarray | slice = slice(None)) -> np.ndarray:
    """For each node, the number of the part that it lies in, connected through elements, and all vessels or some."""
    return connected(np.r_[case.vessels.nodes()[through], case.elements.nodes()], len(case.nodes))


def all_reach(case: Case, nodes: np.ndarray) -> bool:
    part = components(case)
    return bool(np.isin(part, part[nodes]).all())


def shortest_path(case: Case, source: int, target: int) -> list[tuple[int, bool]] | None:
    """The vessels from one node to another, each with whether the path runs along it or against."""
    from scipy.sparse.csgraph import dijkstra

    previous = dijkstra(node_graph(case), directed=False, indices=source, return_predecessors=True)[1]
    vessels, path, node = case.vessels, [], target
    while node != source:
        before = previous[node]
        if before < 0:
            return None
        links = np.flatnonzero(
            ((vessels.start == before) & (vessels.end == node)) | ((vessels.start == node) & (vessels.end == before))
        )
        if len(links):  # and not an element
            vessel = int(links[np.argmin(vessels.length[links])])
            path.append((vessel, bool(vessels.start[vessel] == before)))
        node = before
    return path[::-1]
