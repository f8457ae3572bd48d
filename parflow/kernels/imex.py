"""IMEX-SSP2(3,3,2) of Pareschi and Russo, in a form that stores few stage values.

With L the transport and S the sources, and X_k the part of stage k that is known beforehand:

    U_1 = X_1 + e dt S_1                          X_1 = Q
    U_2 = X_2 + (1/4 - e) dt S_1 + dt/4 S_2       X_2 = X_1 + dt/2 L_1
    U_3 = X_3 + dt/3 S_3                          X_3 = X_2 + dt/2 L_2 + G,   G = dt/3 (S_1 + S_2)
    Q'  = X_3 + (Q + G - X_3)/3 + dt/3 (S_3 + L_3)

Each L is used once, so nodes can add their part of it after the cells have added theirs.

The paper has e = 1/4. Its sources then stand at dt/4, dt/4 and dt, and its transport at 0, dt/2
and dt: a steady flow is not steady within a step, and the vessels' ends lose an order. That error
shrinks with e, and every e is second order and L-stable; e = 0 would be TR-BDF2.
"""

from typing import NamedTuple

from parflow.kernels.layout import State, load_state, store_state
from parflow.simd.lanes import Record, load, pointwise, store

STAGES = 3
PAPERS_FIRST_STAGE, SHORT_FIRST_STAGE = 1 / 4, 1 / 256  # e


class Stage(NamedTuple):
    number: int
    time: float
    implicit_step: float  # h
    explicit_step: float
    source_weight: float  # of h S, in G
    carried: float  # the share of G so far that this stage starts from
    progress: float  # the share of dt by which its sources stand later than those of the stage before
    finds_speed: bool  # the largest, for the next time step


@pointwise
def stage_of(number: int, time: float, dt: float, e: float, finds_speed: bool) -> Stage:
    if number == 0:
        return Stage(number, time, e * dt, dt / 2, (1 / 3) / e, 0.0, e, finds_speed)
    if number == 1:
        return Stage(number, time + dt / 2, dt / 4, dt / 2, 4 / 3, 3 * (1 / 4 - e), 1 / 2 - 2 * e, finds_speed)
    return Stage(number, time + dt, dt / 3, dt / 3, 1.0, 1.0, 1 / 2 + e, finds_speed)


@pointwise
def implicit_start(block: Record, i: int, stage: Stage, known: State) -> State:
    """U_k less h S_k."""
    if stage.number != 1 or not stage.carried:
        return known
    flow, pressure = load(block.flow_source, i), load(block.pressure_source, i)
    return State(known.area, known.flow + stage.carried * flow, known.pressure + stage.carried * pressure)


@pointwise
def carry_forward(block: Record, i: int, stage: Stage, known: State, kick: State) -> None:
    """Replace X_k by all of X_(k+1) but its transport; `kick` is h S."""
    if stage.number == 0:
        store_state(block.start, i, known)
        store(block.flow_source, i, stage.source_weight * kick.flow)
        store(block.pressure_source, i, stage.source_weight * kick.pressure)
        return
    flow_source, pressure_source = load(block.flow_source, i), load(block.pressure_source, i)
    if stage.number == 1:
        flow_source += stage.source_weight * kick.flow
        pressure_source += stage.source_weight * kick.pressure
        store(block.flow_source, i, flow_source)
        store(block.pressure_source, i, pressure_source)
        store(block.state.flow, i, known.flow + flow_source)
        store(block.state.pressure, i, known.pressure + pressure_source)
        return
    start, third = load_state(block.start, i), 1 / 3
    area = known.area + third * (start.area - known.area)
    flow = known.flow + third * (start.flow + flow_source - known.flow) + kick.flow
    pressure = known.pressure + third * (start.pressure + pressure_source - known.pressure) + kick.pressure
    store_state(block.state, i, State(area, flow, pressure))
