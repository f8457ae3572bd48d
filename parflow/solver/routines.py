"""The routines of the time loop, and which of them a rank needs."""

from collections.abc import Callable

import numpy as np

from parflow.circuits.elements import ELEMENTS
from parflow.circuits.interface import solve_interface
from parflow.circuits.newton import solve_group
from parflow.circuits.system import Turn
from parflow.circuits.visits import visit_of
from parflow.kernels.imex import Stage
from parflow.kernels.junction_losses import set_losses
from parflow.kernels.nodes import solve_nodes
from parflow.kernels.squeezing import squeeze
from parflow.kernels.sweep import SWEEPS_OF_ARTERIES, sweep
from parflow.kernels.tube_law import ARTERY
from parflow.simd.routines import Routine
from parflow.solver.loop import advance
from parflow.solver.rank import Addresses, Rank

_STAGE = Stage(0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, False)
_TURN = Turn(_STAGE, 0.0, 0, 0, False, False, 0)


def all_routines(rank: Rank) -> dict[str, Routine]:
    """By name. Every rank's have the same types."""
    mesh, circuits, around, interface = rank.mesh, rank.circuits, rank.around, rank.circuits.interface
    functions = [
        Routine(advance, (rank, 0.0, 0)),
        Routine(solve_nodes, (mesh, 0, 0, _STAGE, 0.0)),
        Routine(solve_group, (circuits, mesh, rank.wires, 0, _STAGE, 0.0, False)),
        Routine(solve_interface, (interface, circuits.system, circuits.batches, interface.levels, rank.wires, _TURN)),
        *(Routine(one, (mesh, 0, _STAGE, rank.scheme)) for one in (sweep, *SWEEPS_OF_ARTERIES.values())),
        Routine(set_losses, (around.arms, around.first_arms, 0, 0, 0.0)),
        Routine(squeeze, (around.squeezes, mesh.blocks, _STAGE)),
    ]
    visits = {name: Routine(visit_of(name), (circuits, mesh, _TURN, 0, 0, 0)) for name in ELEMENTS}
    return {routine.function.__name__: routine for routine in functions} | visits


def _sweeps(rank: Rank) -> np.ndarray:
    """The name of each block's."""
    blocks, scheme = rank.mesh.blocks, rank.scheme
    of_arteries = SWEEPS_OF_ARTERIES.get(scheme.limiter, sweep) if scheme.gauss_points == 1 else sweep
    return np.where((blocks["m"] == ARTERY.m) & (blocks["n"] == ARTERY.n), of_arteries.__name__, sweep.__name__)


def needed_by(rank: Rank) -> set[str]:
    work: dict[Callable[..., int], object] = {
        advance: True,
        solve_nodes: len(rank.mesh.nodes),
        solve_group: len(rank.circuits.groups),
        solve_interface: len(rank.circuits.interface.levels),
        set_losses: len(rank.around.arms),
        squeeze: len(rank.around.squeezes.values),
    }
    kinds = {name for name, packs in zip(ELEMENTS, rank.circuits.packs, strict=True) if len(packs)}
    return {function.__name__ for function, has_any in work.items() if has_any} | kinds | set(_sweeps(rank).tolist())


def linked(rank: Rank, addresses: dict[str, int]) -> Addresses:
    """Also gives the blocks and the kinds of element theirs."""
    rank.mesh.blocks["sweep"] = [addresses[name] for name in _sweeps(rank).tolist()]
    rank.circuits.routines[:] = [addresses.get(name, 0) for name in (*ELEMENTS, solve_interface.__name__)]
    return Addresses(*(addresses.get(name, 0) for name in Addresses._fields))
