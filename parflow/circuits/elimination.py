"""Gaussian elimination of the nodes from `first` up to `stop`, in the order that `ordering` chose.

The matrix is nearly a weighted Laplacian plus a positive diagonal, and so needs no pivoting. A
tree's node has one entry, to its parent, so that a tree costs linear time.
"""

from typing import Any, NamedTuple

import numpy as np

from parflow.circuits.system import System
from parflow.simd.lanes import kernel, pointwise

# Unsigned indices spare the tests for negative ones.
_ONE: Any = np.uint64(1)
_TWO: Any = np.uint64(2)
_LONG: Any = np.uint64(8)


class Factor(NamedTuple):
    diagonal: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    columns: np.ndarray
    rows: np.ndarray
    change: np.ndarray


@pointwise
def _factor_on(system: System, shelf: int) -> Factor:
    values, nodes, entries = system.matrix[shelf], len(system.change), len(system.rows)
    return Factor(values, values[nodes:], values[nodes + entries :], system.columns, system.rows, system.change)


def _for_each_node(step: Any, is_backward: bool = False) -> Any:
    """Most nodes have one entry or two. As constants, those counts spare `step` its loops."""

    def sweep(system: System, shelf: int, first: int, stop: int) -> None:
        factor = _factor_on(system, shelf)
        for turn in range(first, stop):
            node = np.uint64(first + stop - 1 - turn if is_backward else turn)
            begin = factor.columns[node]
            count = factor.columns[node + _ONE] - begin
            if count == _ONE:
                step(factor, node, begin, _ONE)
            elif count == _TWO:
                step(factor, node, begin, _TWO)
            else:
                step(factor, node, begin, count)

    return kernel(sweep)


@kernel
def clear(system: System, shelf: int, first: int, stop: int) -> None:
    factor = _factor_on(system, shelf)
    for node in range(np.uint64(first), np.uint64(stop)):
        factor.diagonal[node] = 0.0
    for entry in range(factor.columns[first], factor.columns[stop]):
        factor.lower[entry] = factor.upper[entry] = 0.0


@pointwise
def _eliminate(factor: Factor, node: int, begin: int, count: int) -> None:
    """LU in place, with the diagonal inverted and the upper part divided by it."""
    diagonal, lower, upper, columns, rows, _ = factor
    diagonal[node] = per_pivot = 1.0 / diagonal[node]
    for k in range(count):
        entry, later = begin + k, count - k - _ONE
        row, below, above = rows[entry], lower[entry] * per_pivot, upper[entry] * per_pivot
        diagonal[row] -= below * upper[entry]
        upper[entry], place, following = above, columns[row], entry + _ONE
        if later > _LONG and columns[row + _ONE] - place == later:  # the same rows, as all through a separator
            for j in range(later):
                lower[place + j] -= lower[following + j] * above
            for j in range(later):
                upper[place + j] -= upper[following + j] * below
        else:
            for j in range(later):
                while rows[place] != rows[following + j]:
                    place += _ONE
                lower[place] -= lower[following + j] * above
                upper[place] -= upper[following + j] * below


@pointwise
def _pass_on(factor: Factor, node: int, begin: int, count: int) -> None:
    factor.change[node] = alone = factor.change[node] * factor.diagonal[node]
    for k in range(count):
        factor.change[factor.rows[begin + k]] -= factor.lower[begin + k] * alone


@pointwise
def _take_back(factor: Factor, node: int, begin: int, count: int) -> None:
    even = odd = 0.0  # two sums, so that neither waits for the other
    for pair in range(count // _TWO):
        entry = begin + _TWO * pair
        even += factor.upper[entry] * factor.change[factor.rows[entry]]
        odd += factor.upper[entry + _ONE] * factor.change[factor.rows[entry + _ONE]]
    if count % _TWO:
        even += factor.upper[begin + count - _ONE] * factor.change[factor.rows[begin + count - _ONE]]
    factor.change[node] -= even + odd


@pointwise
def _eliminate_and_pass_on(factor: Factor, node: int, begin: int, count: int) -> None:
    _eliminate(factor, node, begin, count)
    _pass_on(factor, node, begin, count)


# One of the first two, and then the last, make the nodes' net inflows into the changes of pressure that remove them.
factorise_forward = _for_each_node(_eliminate_and_pass_on)
substitute_forward, substitute_back = _for_each_node(_pass_on), _for_each_node(_take_back, is_backward=True)
