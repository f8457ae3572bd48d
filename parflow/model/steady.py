"""The mean flow through a network of any size."""

from typing import NamedTuple

import numpy as np

from parflow.model.case import period_of
from parflow.model.linear import LinearNetwork, inlet_harmonics

_TOLERANCE, _MOST_ITERATIONS = 1e-7, 600


class Steady(NamedTuple):
    pressure: np.ndarray  # at the nodes
    flow: np.ndarray  # in the vessels


class _Gradients:
    """Stands in for a factor, with conjugate gradients. On a vast bed the answer is only near."""

    def __init__(self, network: LinearNetwork) -> None:
        self.matrix, self.is_fixed = network.matrix(0).tocsr(), network.is_fixed

    def solve(self, fed: np.ndarray) -> np.ndarray:
        from scipy import sparse
        from scipy.sparse.linalg import cg

        # From the best uniform pressure, which leaves the slowest mode little to do.
        known, free = fed * self.is_fixed, 1.0 * ~self.is_fixed
        rest = fed - self.matrix @ known
        start = free * rest.sum() / (self.matrix @ free).sum()
        scale = sparse.diags_array(1 / self.matrix.diagonal())
        return known + cg(self.matrix, rest, start, rtol=_TOLERANCE, maxiter=_MOST_ITERATIONS, M=scale)[0]


def steady_flow(network: LinearNetwork) -> Steady:
    case, solver = network.case, _Gradients(network) if network.is_dense else None
    pressure = network.node_pressures(0, inlet_harmonics(case, period_of(case) or 1.0, 1)[0], solver)
    return Steady(pressure, network.along(0, pressure, 0.5)[1])
