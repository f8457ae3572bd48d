"""The time step, which all ranks agree on through one global maximum, and the record of a failure.

In an artery the wave speed changes slowly, so the step follows it late and seldom. A vein's can
triple within one step. A network that has one is run warily: each step is judged when it is done,
and is taken back if it was too long.
"""

import math

import numpy as np

from parflow.kernels.imex import STAGES, Stage
from parflow.kernels.layout import BAD_CELL, HEALTHY, UNSOLVED_CIRCUIT, Mesh, Scheme
from parflow.simd.lanes import Record, pointwise

STEP_GROWTH = 1.25
CALM = 0.005  # while the step changes by less than this share, ...
CALM_STEPS = 4  # ... it is kept for so many steps, which spares their global reduction; or in a wary run, kept
TOO_LONG = 1.2  # times the step that the speeds allowed
# A rigid vessel takes up an inflow by an impulse of pressure. Two tiny first steps keep that out of the samples.
SLIVERS, SLIVER = 2, 1e-3
STUMBLED = 1e300  # in place of a speed: a failure that a shorter step may avoid. Any other is infinity

CLOCK = np.dtype(
    [
        *((name, "f8") for name in ("time", "dt", "smallest_dt", "failure_time")),
        *((name, "i8") for name in ("steps", "next_review", "slivers", "status", "failure_stage", "failure_place")),
        *(
            (name, "f8") for name in ("allowed_dt", "is_steady", "late_verdicts")
        ),  # from here on, none bears on the result
        *((name, "f8") for name in ("waiting", "sampling", "profiled_cells", "profiled_nodes", "in_circuits")),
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
def own_speed(mesh: Mesh, clock: Record) -> float:
    """What this rank puts into the global maximum."""
    if clock.status == HEALTHY:
        return mesh.fastest[0]
    depends_on_step = clock.status == UNSOLVED_CIRCUIT or clock.failure_stage // 2 > STAGES * clock.steps
    return STUMBLED if depends_on_step else math.inf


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
    is_calm = abs(dt - clock.dt) < CALM * dt
    clock.dt, clock.next_review = dt, clock.steps + (CALM_STEPS if is_calm else 1)


@pointwise
def keeps_its_step(scheme: Scheme, clock: Record, fastest: float) -> bool:
    """Of a wary run. Also notes whether, at this rate, the next verdict will be the same."""
    allowed = min(scheme.cfl / fastest, STEP_GROWTH * clock.dt)
    miss, drift, clock.allowed_dt = abs(allowed - clock.dt), abs(allowed - clock.allowed_dt), allowed
    band = CALM * allowed if scheme.longest_step < math.inf else 0.0  # the paper's scheme follows every change
    clock.is_steady = miss + 2 * drift < band
    return miss <= band


@pointwise
def end_of_step(scheme: Scheme, clock: Record, stop: float) -> float:
    """A run that has a longest step divides its time evenly, so that kept factors stay good."""
    if scheme.longest_step == math.inf:
        return min(clock.time + clock.dt, stop)
    if clock.steps < clock.slivers:
        return clock.time + SLIVER * min(clock.dt, stop - clock.time)
    steps = math.ceil((stop - clock.time) / clock.dt - 1e-6)
    return clock.time + (stop - clock.time) / steps if steps > 1 else stop
