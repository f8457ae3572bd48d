"""Gaussian elimination of the nodes from `first` up to `stop`, in the order that `ordering` chose.

The matrix is nearly a weighted Laplacian plus a positive diagonal, and so needs no pivoting. A
tree's node has one entry, to its parent, so that a tree costs linear time.
"""

import numpy as np

from parflow.circuits.system import System
from parflow.simd.lanes import kernel, pointwise

_ONE = np.uint64(1)  # unsigned indices spare the tests for negative ones


@pointwise
def _parts(system: System, shelf: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    values, nodes = system.matrix[shelf], len(system.change)
    return values, values[nodes:], values[nodes + len(system.rows) :]


@kernel
def clear(system: System, shelf: int, first: int, stop: int) -> None:
    diagonal, lower, upper = _parts(system, shelf)
    for node in range(np.uint64(first), np.uint64(stop)):
        diagonal[node] = 0.0
    for entry in range(system.columns[first], system.columns[stop]):
        lower[entry] = upper[entry] = 0.0


@kernel
def factorise(system: System, shelf: int, first: int, stop: int) -> None:
    """LU in place, with the diagonal inverted."""
    (diagonal, lower, upper), columns, rows = _parts(system, shelf), system.columns, system.rows
    for node in range(np.uint64(first), np.uint64(stop)):
        diagonal[node] = per_pivot = 1.0 / diagonal[node]
        begin, end = columns[node], columns[node + _ONE]
        for entry in range(begin, end):
            lower[entry] *= per_pivot
        for entry in range(begin, end):
            row, below, above = rows[entry], lower[entry], upper[entry]
            diagonal[row] -= below * above
            later = entry + _ONE
            if later == end:
                break
            place = columns[row]
            if columns[row + _ONE] - place == end - later:  # the same rows, as all through a separator
                for k in range(end - later):
                    lower[place + k] -= lower[later + k] * above
                for k in range(end - later):
                    upper[place + k] -= upper[later + k] * below
                continue
            for k in range(later, end):
                while rows[place] != rows[k]:
                    place += _ONE
                lower[place] -= lower[k] * above
                upper[place] -= upper[k] * below


@kernel
def substitute(system: System, shelf: int, first: int, stop: int) -> None:
    """Turn the nodes' net inflows into the changes of pressure that remove them."""
    (diagonal, lower, upper), columns, rows, change = _parts(system, shelf), system.columns, system.rows, system.change
    for node in range(np.uint64(first), np.uint64(stop)):
        inflow = change[node]
        for entry in range(columns[node], columns[node + _ONE]):
            change[rows[entry]] -= lower[entry] * inflow
    for back in range(stop - 1, first - 1, -1):
        node = np.uint64(back)
        inflow = change[node]
        for entry in range(columns[node], columns[node + _ONE]):
            inflow -= upper[entry] * change[rows[entry]]
        change[node] = inflow * diagonal[node]
