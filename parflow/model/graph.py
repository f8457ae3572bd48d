"""The network as a graph of nodes."""

from typing import Any

import numpy as np

from parflow.model.case import Case


def node_graph(case: Case) -> Any:
    """A sparse matrix of the vessels' lengths; of parallel vessels the shortest counts."""
    from scipy import sparse

    vessels, count = case.vessels, len(case.nodes)
    by_length = np.argsort(vessels.length, kind="stable")
    pair = np.sort(vessels.nodes()[by_length], axis=1)
    kept = np.unique(pair[:, 0] * count + pair[:, 1], return_index=True)[1]
    return sparse.csr_array((vessels.length[by_length][kept], pair[kept].T.astype(np.int32)), (count, count))


def components(case: Case, through: np.ndarray | slice = slice(None)) -> np.ndarray:
    """For each node, the number of the part that it lies in, connected through all vessels or through some."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    ends, count = case.vessels.nodes()[through], len(case.nodes)
    return connected_components(sparse.coo_array((np.ones(len(ends), bool), ends.T), (count, count)), directed=False)[1]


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
        vessel = int(links[np.argmin(vessels.length[links])])
        path.append((vessel, bool(vessels.start[vessel] == before)))
        node = before
    return path[::-1]
