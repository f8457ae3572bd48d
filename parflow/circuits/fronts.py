"""Dense elimination of the nodes that two halves of a circuit share.

A front has `own` nodes to eliminate, and then those of its rim. Both counts are padded to whole
vectors. Its matrix lies column after column, and what the elimination leaves of the rim goes to its parent:

    | L \\ U    U |      the left columns are kept as `left`, with the diagonal inverted,
    | L     rest |      and the upper part of the right ones as `right`
"""

import numpy as np

from parflow.simd.lanes import LANES, Lanes, kernel, lane, load, pointwise, store

PANEL = 16  # columns that stay in cache while all earlier ones pass


@pointwise
def _subtract(x: np.ndarray, first: int, stop: int, columns: np.ndarray, height: int, weights: Lanes) -> None:
    """LANES columns at once."""
    for i in range(first, stop, LANES):
        value = load(x, i)
        for k in range(LANES):
            value -= load(columns, k * height + i) * lane(weights, k)
        store(x, i, value)


@kernel
def pass_on(left: np.ndarray, size: int, x: np.ndarray, first: int, stop: int) -> None:
    """Forward substitution with the pivots from `first` to `stop`."""
    for group in range(first, stop, LANES):
        columns, own = left[group * size :], x[group:]
        for k in range(LANES):
            for i in range(k + 1, LANES):
                own[i] -= columns[group + k * size + i] * own[k]
        _subtract(x, group + LANES, size, columns, size, load(x, group))


@pointwise
def take_back(left: np.ndarray, right: np.ndarray, own: int, size: int, x: np.ndarray) -> None:
    """Back substitution, once the rim's part of x is known."""
    for group in range(own, size, LANES):
        _subtract(x, 0, own, right[(group - own) * own :], own, load(x, group))
    for group in range(own - LANES, -1, -LANES):
        columns, part = left[group * size :], x[group:]
        for k in range(LANES - 1, -1, -1):
            part[k] *= columns[group + k * size + k]
            for i in range(k):
                part[i] -= columns[group + k * size + i] * part[k]
        _subtract(x, 0, group, columns, size, load(x, group))


@pointwise
def _make_pivot(matrix: np.ndarray, size: int, j: int) -> None:
    column = matrix[j * size :]
    for k in range(j - j % LANES, j):
        earlier, weight = matrix[k * size :], column[k]
        for i in range(np.uint64(k + 1), np.uint64(size)):
            column[i] -= earlier[i] * weight
    column[j] = per_pivot = 1.0 / column[j]
    for i in range(np.uint64(j + 1), np.uint64(size)):
        column[i] *= per_pivot


@kernel
def factorise_front(matrix: np.ndarray, own: int, size: int) -> None:
    """In place. Each column is a forward substitution with the pivots before it."""
    for panel in range(0, size, PANEL):
        done, stop = min(panel, own), min(panel + PANEL, size)
        for group in range(0, done, LANES):
            for j in range(panel, stop):
                pass_on(matrix, size, matrix[j * size :], group, group + LANES)
        for j in range(panel, stop):
            pass_on(matrix, size, matrix[j * size :], done, min(j - j % LANES, own))
            if j < own:
                _make_pivot(matrix, size, j)
