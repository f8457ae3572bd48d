"""The order in which each circuit's nodes are eliminated. It depends on that circuit alone."""

from array import array
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from parflow.model.graph import nested_dissection

# A factor is kept where renewing it costs more than a second Newton iteration, in multiplications.
_PER_NODE, _PER_ENTRY = 30, 3


@dataclass(slots=True)
class Ordering:
    circuit: np.ndarray  # per node
    turn: np.ndarray  # per node: in one circuit, lower goes first
    entries: np.ndarray  # [entry, 2]: the nodes that are joined, by an element or by the elimination
    keeps_factor: np.ndarray  # per circuit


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


def _steps_from_the_middle(graph: sparse.csr_array, part: np.ndarray) -> np.ndarray:
    """Of each connected part. From there a tree is least deep, so that fewer turns wait for each other."""

    def steps_from_the_least(values: np.ndarray) -> np.ndarray:
        order = np.lexsort((values, part))
        return dijkstra(graph, indices=order[np.diff(part[order], prepend=-1) != 0], unweighted=True, min_only=True)

    from_one_tip = steps_from_the_least(-steps_from_the_least(part))
    return steps_from_the_least(np.maximum(from_one_tip, steps_from_the_least(-from_one_tip)))


def order_nodes(pairs: np.ndarray, block: np.ndarray, rim: np.ndarray) -> Ordering:
    """Trees go from their leaves to their middle, and circuits with loops by nested dissection.

    A `block` counts as one circuit, whose `rim` comes last and in that order. Both are per node, and -1 for none.
    """
    pairs, count = pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int32), len(block)
    graph = sparse.csr_array((np.ones(2 * len(pairs), bool), (pairs.ravel(), pairs[:, ::-1].ravel())), (count, count))
    parts, part = connected_components(graph, directed=False)
    has_loops = (np.bincount(part, np.diff(graph.indptr), parts) >= 2 * np.bincount(part, minlength=parts))[part]
    turn = -_steps_from_the_middle(graph, part) if count else np.zeros(0)
    labels, circuit, sizes = np.unique(np.where(block < 0, part, parts + block), False, True, True)
    fills, by_circuit = (
        np.bincount(circuit, has_loops | (block >= 0), len(labels)) > 0,
        np.argsort(circuit, kind="stable"),
    )

    entries, keeps_factor = [pairs[~fills[circuit[pairs[:, 0]]]]], np.zeros(len(labels), bool)
    grouped, firsts = graph[by_circuit][:, by_circuit] if fills.any() else graph, np.cumsum(sizes) - sizes
    for number in np.flatnonzero(fills):
        own = slice(firsts[number], firsts[number] + sizes[number])
        nodes, own_graph = by_circuit[own].astype(np.int32), grouped[own, own]
        order = nested_dissection(own_graph) if has_loops[nodes].any() else turn[nodes].argsort(kind="stable")
        order = order[rim[nodes[order]].argsort(kind="stable")]
        nodes, (counts, rows, waits) = nodes[order], _filled(own_graph[order][:, order])
        # The fill is the same, but neighbouring turns are independent and alike, which a processor does faster.
        turn[nodes[np.lexsort((counts, waits, rim[nodes]))]] = np.arange(-len(nodes), 0)
        entries.append(np.c_[np.repeat(nodes, counts), nodes[rows]])
        keeps_factor[number] = counts @ counts > _PER_NODE * len(nodes) + _PER_ENTRY * len(rows)
    return Ordering(circuit, turn, np.concatenate(entries), keeps_factor)
