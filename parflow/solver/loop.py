"""The compiled time loop: many steps at a time, exchanges included."""

from parflow.kernels.imex import PAPERS_FIRST_STAGE, STAGES, stage_of
from parflow.kernels.layout import EMPTY_CHAMBER, HEALTHY, VANISHING_STEP
from parflow.kernels.sampling import look_before_step, record_after_step
from parflow.parallel.compiled import finish_maximum, start_maximum
from parflow.simd.lanes import peek, spliced
from parflow.simd.stopwatch import now
from parflow.solver.clock import (
    STUMBLED,
    end_of_step,
    fail,
    own_speed,
    remember,
    set_next_steps,
    shorter_step,
    take_step_back,
)
from parflow.solver.rank import Rank
from parflow.solver.stage import advance_stage

DAMPED_STEPS = 8  # a sudden start rings less with the paper's first stage


@spliced
def advance_step(rank: Rank, dt: float) -> float:
    """Returns the largest (|u| + c) / dx on any rank, or 0 if the time step is not due for review."""
    scheme, clock = rank.scheme, rank.clocks[0]
    reviews, rank.mesh.fastest[0] = clock.steps >= clock.next_review, scheme.cfl / scheme.longest_step
    judged = STAGES - 1 if scheme.is_wary else 0  # after the first stage, the reduction has two more to finish in
    first_stage = scheme.first_stage if clock.steps >= DAMPED_STEPS else PAPERS_FIRST_STAGE
    for number in range(STAGES):
        stage = stage_of(number, clock.time, dt, first_stage, reviews and number == judged)
        advance_stage(rank, stage)
        if stage.finds_speed:
            start_maximum(rank.wires, own_speed(rank.mesh, clock))
    for k, volume in enumerate(rank.around.chambers):
        if peek(volume) <= 0 and clock.status == HEALTHY:
            fail(clock, EMPTY_CHAMBER, k, stage)
    return finish_maximum(rank.wires) if reviews else 0.0


def advance(rank: Rank, stop: float, most_steps: int) -> int:
    """Step until the time is exactly `stop`, `most_steps` are done, or any rank has failed."""
    scheme, clock = rank.scheme, rank.clocks[0]
    for count in range(most_steps):
        start, end = clock.time, end_of_step(scheme, clock, stop)
        if start >= stop:
            break
        began = now()
        for recorder in rank.recorders:
            look_before_step(recorder, clock.steps, end, count == 0)
        clock.sampling += now() - began

        if scheme.is_wary:
            remember(rank.keepsakes)
        while True:
            fastest = advance_step(rank, end - start)
            shorter = shorter_step(scheme, clock, fastest, end - start)
            if not shorter:
                break
            take_step_back(rank.mesh, rank.circuits, rank.keepsakes, clock)
            clock.dt, end = shorter, start + shorter
        if fastest >= STUMBLED:
            break
        if fastest:
            set_next_steps(scheme, clock, fastest)

        began = now()
        for recorder in rank.recorders:
            record_after_step(recorder, clock.steps, start, end)
        clock.sampling += now() - began
        clock.time = end
        clock.steps += 1
        if clock.dt < clock.smallest_dt:
            if clock.status == HEALTHY:
                fail(clock, VANISHING_STEP, 0, stage_of(0, end, clock.dt, scheme.first_stage, False))
            break
    return 0
