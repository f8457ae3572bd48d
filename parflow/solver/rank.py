"""All that one rank's compiled loop works on."""

from typing import NamedTuple

import numpy as np

from parflow.circuits.newton import Circuits
from parflow.kernels.layout import Mesh, Scheme
from parflow.kernels.sampling import Recorder
from parflow.kernels.squeezing import Squeezes
from parflow.parallel.compiled import Wires
from parflow.solver.keepsakes import Keepsakes

HALO_CHANNEL = 0  # those of the interface follow


class Halo(NamedTuple):
    """The ends of junctions that other ranks share, as places among the mesh's ends."""

    sent: np.ndarray
    received: np.ndarray
    outgoing: np.ndarray
    incoming: np.ndarray
    blocks: int  # all that is sent comes from this many first blocks


class Surroundings(NamedTuple):
    squeezes: Squeezes
    arms: np.ndarray  # of the junctions that have losses; those that need nothing from other ranks come first
    first_arms: np.ndarray
    local_junctions: int
    chambers: np.ndarray  # the address of each one's volume


class Addresses(NamedTuple):
    """Of routines, or zero for one that this rank has no use for."""

    advance: int = 0
    solve_nodes: int = 0
    solve_group: int = 0
    set_losses: int = 0
    squeeze: int = 0


class Rank(NamedTuple):
    mesh: Mesh
    circuits: Circuits
    around: Surroundings
    halo: Halo
    wires: Wires
    scheme: Scheme
    keepsakes: Keepsakes
    clocks: np.ndarray  # one record
    routines: Addresses
    recorders: tuple[Recorder, ...]  # last, for only they are ever replaced
