"""The time step, which all ranks agree on through one global maximum, and the record of a failure.

In an artery the wave speed changes slowly, so the step follows it late and seldom. A vein's can
triple within one step. A network that has one is run warily: each step is judged when it is done,
and is taken back if it was too long.
"""

import math

import numpy as np

from parflow.kernels.imex import STAGES, Stage
from parflow.kernels.layout import BAD_CELL, HEALTHY, Mesh, Scheme, item, load_state, store_state
from parflow.simd.lanes import LANES, Record, kernel, load, pointwise, store

STEP_GROWTH = 1.25
CALM = 0.005  # while the step changes by less than this share, ...
CALM_STEPS = 4  # ... it is kept for so many steps, which spares their global reduction
TOO_LONG = 1.2  # times the step that the speeds allowed
STUMBLED = 1e300  # in place of a speed: a failure that a shorter step may avoid. Any other is infinity

CLOCK = np.dtype(
    [
        *((name, "f8") for name in ("time", "dt", "smallest_dt", "fastest", "failure_time")),
        *((name, "i8") for name in ("steps", "next_review", "status", "failure_stage", "failure_place")),
        *((name, "f8") for name in ("waiting", "sampling", "profiled_cells", "profiled_nodes")),
    ]
)


def needs_wariness(m: np.ndarray, n: np.ndarray) -> bool:
    """Whether in any of these tube laws c changes faster than the root of the area."""
    return bool(((m > 1) | (n < -1)).any())


@pointwise
def fail(clock: Record, status: int, place: int, stage: Stage) -> None:
    """Freeze this rank. It keeps up its messages until the reduction has told the others."""
    clock.status, clock.failure_place, clock.failure_time = status, place, stage.time
    clock.failure_stage = 2 * (STAGES * clock.steps + stage.number) + (status != BAD_CELL)


@pointwise
def own_speed(clock: Record) -> float:
    """What this rank puts into the global maximum."""
    if clock.status == HEALTHY:
        return clock.fastest
    return STUMBLED if clock.failure_stage // 2 > STAGES * clock.steps else math.inf


@pointwise
def shorter_step(scheme: Scheme, clock: Record, fastest: float, dt: float) -> float:
    """The step to try in place of the one just done, or 0 if that stands."""
    if not scheme.is_wary or fastest == math.inf or fastest * dt <= TOO_LONG * scheme.cfl:
        return 0.0
    shorter = max(scheme.cfl / fastest, dt / 4)
    return shorter if shorter >= clock.smallest_dt else 0.0


@pointwise
def set_next_steps(scheme: Scheme, clock: Record, fastest: float) -> None:
    dt = min(scheme.cfl / fastest, STEP_GROWTH * clock.dt)
    is_calm = not scheme.is_wary and abs(dt - clock.dt) < CALM * dt
    clock.dt, clock.next_review = dt, clock.steps + (CALM_STEPS if is_calm else 1)


@kernel
def remember_capacitors(mesh: Mesh) -> None:
    for pack in range(len(mesh.windkessels)):
        store(item(mesh.windkessels, pack).p_c_start, 0, load(item(mesh.windkessels, pack).p_c, 0))


@kernel
def take_step_back(mesh: Mesh, clock: Record) -> None:
    for number in range(len(mesh.blocks)):
        block = item(mesh.blocks, number)
        for i in range(0, block.used_slots, LANES):
            store_state(block.state, i, load_state(block.start, i))
    for pack in range(len(mesh.windkessels)):
        store(item(mesh.windkessels, pack).p_c, 0, load(item(mesh.windkessels, pack).p_c_start, 0))
    clock.status = HEALTHY
