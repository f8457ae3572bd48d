"""An owner for every edge, from METIS."""

import numpy as np
from scipy import sparse

from partition.graph import contracted, line_graph
from partition.plan import imbalance_of

_SEED = 1
_TOTAL_WEIGHT = 2**28  # METIS adds up integers
_MOST_TRIES = 8
_EFFORT = 100_000  # edges in all tries; past it there are up to three tries, and only while the balance is not good
_GOOD = 1.03
_CUTS = 3  # of which each halving keeps the best


def split(ends: np.ndarray, weights: np.ndarray, parts: int, together: np.ndarray | None = None) -> np.ndarray:
    """The part of each edge: parts of even weight that share few nodes. Repeatable.

    Edges with equal labels in `together` get the same part. A part may come out empty.
    """
    if parts < 1:
        raise ValueError(f"parts must be 1 or more, not {parts}")
    if parts == 1:
        return np.zeros(len(ends), np.int32)
    if together is None:
        return _split_graph(line_graph(ends), weights, parts)
    group = np.unique(together, return_inverse=True)[1]
    return _split_graph(contracted(line_graph(ends), group), np.bincount(group, weights), parts)[group]


def halvings(ends: np.ndarray, weights: np.ndarray, depth: int, together: np.ndarray | None = None) -> np.ndarray:
    """The part of each edge after `depth` rounds of halving. From its highest bit down, it names the half of each."""
    if together is None:
        return _metis(line_graph(ends), weights, 2**depth, 0, _CUTS)
    group = np.unique(together, return_inverse=True)[1]
    return _metis(contracted(line_graph(ends), group), np.bincount(group, weights), 2**depth, 0, _CUTS)[group]


def _metis(links: sparse.csr_array, weights: np.ndarray, parts: int, attempt: int, cuts: int = 1) -> np.ndarray:
    """Even attempts halve again and again."""
    if len(weights) <= 2 * parts:  # too few for METIS
        return _heaviest_first(weights, parts)
    import pymetis

    integer = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(links.indptr.astype(integer), links.indices.astype(integer))
    # No part can be lighter than its one heaviest edge, and METIS gives up if asked for that.
    capped = np.minimum(weights, weights.sum() / parts)
    whole = np.maximum(1, np.rint(capped * (_TOTAL_WEIGHT / capped.sum()))).astype(integer)
    options = pymetis.Options(seed=_SEED + attempt, ufactor=10, ncuts=cuts)
    result = pymetis.part_graph(
        parts,
        adjacency,
        vweights=whole,
        eweights=links.data.astype(integer),
        options=options,
        recursive=attempt % 2 == 0,
    )
    return np.asarray(result.vertex_part, np.int32)


def _split_graph(links: sparse.csr_array, weights: np.ndarray, parts: int) -> np.ndarray:
    def imbalance(owner: np.ndarray) -> float:
        return imbalance_of(np.bincount(owner, weights, parts))

    best = _metis(links, weights, parts, 0)
    for number in range(1, _MOST_TRIES):
        if number * len(weights) > _EFFORT and (imbalance(best) < _GOOD or number >= 3):
            break
        best = min(best, _metis(links, weights, parts, number), key=imbalance)
    return best


def _heaviest_first(weights: np.ndarray, parts: int) -> np.ndarray:
    owner, loads = np.zeros(len(weights), np.int32), np.zeros(parts)
    for edge in np.argsort(-weights, kind="stable"):
        owner[edge] = loads.argmin()
        loads[owner[edge]] += weights[edge]
    return owner
