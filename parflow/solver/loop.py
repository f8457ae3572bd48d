"""The compiled time loops: many steps at a time, exchanges included.

Each steps until the time is exactly `stop`, `most_steps` are done, or any rank has failed.
"""

from parflow.circuits.system import SHELVES
from parflow.kernels.imex import PAPERS_FIRST_STAGE, STAGES, stage_of
from parflow.kernels.layout import EMPTY_CHAMBER, HEALTHY, VANISHING_STEP
from parflow.kernels.sampling import forget_after, look_before_step, record_after_step
from parflow.parallel.compiled import finish_maximum, start_maximum
from parflow.simd.lanes import Record, kernel, peek, pointwise
from parflow.simd.stopwatch import now
from parflow.solver.clock import STUMBLED, end_of_step, fail, keeps_its_step, own_speed, set_next_steps, shorter_step
from parflow.solver.keepsakes import recall, remember
from parflow.solver.rank import Rank
from parflow.solver.stage import advance_stage

DAMPED_STEPS = 8  # a sudden start rings less with the paper's first stage


@kernel
def _advance_step(rank: Rank, end: float, judged: int, is_first: bool) -> float:
    """Returns the rank's speed after the stage that is `judged`. Unless that is the last, it also starts on its way."""
    scheme, clock, began, speed = rank.scheme, rank.clocks[0], now(), 0.0
    for recorder in rank.recorders:
        look_before_step(recorder, clock.steps, end, is_first)
    clock.sampling += now() - began
    rank.mesh.fastest[0] = scheme.cfl / scheme.longest_step
    first_stage = scheme.first_stage if clock.steps >= DAMPED_STEPS else PAPERS_FIRST_STAGE
    for number in range(STAGES):
        stage = stage_of(number, clock.time, end - clock.time, first_stage, number == judged)
        advance_stage(rank, stage)
        if stage.finds_speed:
            speed = own_speed(rank.mesh, clock)
            if number < STAGES - 1:
                start_maximum(rank.wires, speed)
    for k, volume in enumerate(rank.around.chambers):
        if peek(volume) <= 0 and clock.status == HEALTHY:
            fail(clock, EMPTY_CHAMBER, k, stage)
    return speed


@kernel
def _close_step(rank: Rank, end: float) -> None:
    clock, began = rank.clocks[0], now()
    for recorder in rank.recorders:
        record_after_step(recorder, clock.steps, clock.time, end)
    clock.sampling += now() - began
    clock.time = end
    clock.steps += 1


@pointwise
def _has_vanished(clock: Record) -> bool:
    if clock.dt < clock.smallest_dt and clock.status == HEALTHY:
        fail(clock, VANISHING_STEP, 0, stage_of(0, clock.time, clock.dt, PAPERS_FIRST_STAGE, False))
    return clock.dt < clock.smallest_dt


@pointwise
def _advance_calmly(rank: Rank, stop: float, most_steps: int) -> None:
    """A review's maximum travels during the step's last two stages."""
    scheme, clock = rank.scheme, rank.clocks[0]
    for count in range(most_steps):
        if clock.time >= stop:
            return
        end, reviews = end_of_step(scheme, clock, stop), clock.steps >= clock.next_review
        _advance_step(rank, end, 0 if reviews else -1, count == 0)
        if reviews:
            fastest = finish_maximum(rank.wires)
            if fastest >= STUMBLED:
                return
            set_next_steps(scheme, clock, fastest)
        _close_step(rank, end)
        if _has_vanished(clock):
            return


@kernel
def _take_step_back(rank: Rank) -> None:
    recall(rank.keepsakes, rank.clocks[0].steps - 1)
    for group in rank.circuits.groups:
        for shelf in range(SHELVES):
            group.is_factored[shelf] = False
    for recorder in rank.recorders:
        forget_after(recorder, rank.clocks[0].time)


@pointwise
def _advance_warily(rank: Rank, stop: float, most_steps: int) -> None:
    """While the time step holds, each step's verdict travels during the next. That is undone if it does not fit."""
    scheme, clock, wires = rank.scheme, rank.clocks[0], rank.wires
    first, start, end, is_ahead = clock.steps, clock.time, end_of_step(scheme, clock, stop), False
    while clock.time < stop and clock.steps < first + most_steps:
        earlier_start, start = start, clock.time
        remember(rank.keepsakes, clock.steps)
        speed = _advance_step(rank, end, STAGES - 1, clock.steps == first)
        _close_step(rank, end)
        fastest = finish_maximum(wires) if is_ahead else 0.0
        if is_ahead and not keeps_its_step(scheme, clock, fastest):
            _take_step_back(rank)
            start = earlier_start
        else:
            start_maximum(wires, speed)
            goes_on = clock.time < stop and clock.steps < first + most_steps
            if goes_on and clock.is_steady and len(rank.keepsakes.copies) > 1:
                end, is_ahead = end_of_step(scheme, clock, stop), True
                clock.late_verdicts += 1
                continue
            fastest = finish_maximum(wires)

        is_ahead, shorter = False, shorter_step(scheme, clock, fastest, clock.time - start)
        if shorter:
            _take_step_back(rank)
            clock.dt, clock.is_steady, end = shorter, False, start + shorter
        elif fastest >= STUMBLED:  # the state stays as it is, to explain the failure
            clock.time, clock.steps = start, clock.steps - 1
            for recorder in rank.recorders:
                forget_after(recorder, start)
            return
        else:
            if not keeps_its_step(scheme, clock, fastest):
                clock.dt = clock.allowed_dt
            if _has_vanished(clock):
                return
            end = end_of_step(scheme, clock, stop)


def advance(rank: Rank, stop: float, most_steps: int) -> int:
    if rank.scheme.is_wary:
        _advance_warily(rank, stop, most_steps)
    else:
        _advance_calmly(rank, stop, most_steps)
    return 0
