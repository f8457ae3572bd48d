"""The order in which each circuit's nodes are eliminated. It depends on that circuit alone."""

from array import array
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

# A factor is kept where renewing it costs more than a second Newton iteration, in multiplications.
_PER_NODE, _PER_ENTRY = 30, 3


@dataclass(slots=True)
class Ordering:
    circuit: np.ndarray  # per node
    turn: np.ndarray  # per node: in one circuit, lower goes first
    entries: np.ndarray  # [entry, 2]: the nodes that are joined, by an element or by the elimination
    keeps_factor: np.ndarray  # per circuit


def _dissected(graph: sparse.csr_array) -> np.ndarray:
    """The nodes in the order of a nested dissection."""
    import pymetis

    integer = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(integer), graph.indices.astype(integer))
    return np.asarray(pymetis.nested_dissection(adjacency)[0])


def _filled(graph: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How many later nodes each is joined to when its turn comes, which those are, and how many turns it waits for."""
    later = sparse.triu(graph, format="csr")
    starts, neighbours, waits = later.indptr.tolist(), later.indices.tolist(), [0] * graph.shape[0]
    counts, rows, inherited = array("i"), array("i"), dict[int, set[int]]()
    for node in range(graph.shape[0]):
        joined = inherited.pop(node, set())
        joined.update(neighbours[starts[node] : starts[node + 1]])
        joined.discard(node)
        counts.append(len(joined))
        rows.extend(joined)
        if joined:
            parent = min(joined)
            waits[parent] = max(waits[parent], waits[node] + 1)
            if inherited.setdefault(parent, joined) is not joined:
                inherited[parent] |= joined
    return np.asarray(counts, np.int64), np.asarray(rows), np.array(waits)


def order_nodes(pairs: np.ndarray, count: int) -> Ordering:
    """Trees go from their leaves to their lowest node, and circuits with loops by nested dissection."""
    pairs = pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int32)
    graph = sparse.csr_array((np.ones(2 * len(pairs), bool), (pairs.ravel(), pairs[:, ::-1].ravel())), (count, count))
    circuits, circuit = connected_components(graph, directed=False)
    sizes, by_circuit = np.bincount(circuit, minlength=circuits), np.argsort(circuit, kind="stable")
    has_loops = np.bincount(circuit, np.diff(graph.indptr), circuits) >= 2 * sizes
    firsts = np.cumsum(sizes) - sizes
    turn = -dijkstra(graph, indices=by_circuit[firsts], unweighted=True, min_only=True) if count else np.zeros(0)

    entries, keeps_factor = [pairs[~has_loops[circuit[pairs[:, 0]]]]], np.zeros(circuits, bool)
    grouped = graph[by_circuit][:, by_circuit] if has_loops.any() else graph
    for number in np.flatnonzero(has_loops):
        own = slice(firsts[number], firsts[number] + sizes[number])
        order = _dissected((own_graph := grouped[own, own]).sorted_indices())
        nodes, (counts, rows, waits) = by_circuit[own][order].astype(np.int32), _filled(own_graph[order][:, order])
        # The fill is the same, but neighbouring turns are independent and alike, which a processor does faster.
        turn[nodes[np.lexsort((counts, waits))]] = np.arange(-len(nodes), 0)
        entries.append(np.c_[np.repeat(nodes, counts), nodes[rows]])
        keeps_factor[number] = counts @ counts > _PER_NODE * len(nodes) + _PER_ENTRY * len(rows)
    return Ordering(circuit, turn, np.concatenate(entries), keeps_factor)
