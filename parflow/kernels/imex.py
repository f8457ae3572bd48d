"""IMEX-SSP2(3,3,2) of Pareschi and Russo, in a form that stores few stage values.

With L the transport and S the sources, and X_k the part of stage k that is known beforehand:

    U_k = X_k + h_k S(U_k)                        h = dt/4, dt/4, dt/3
    X_1 = Q
    X_2 = X_1 + dt/2 L_1
    X_3 = X_2 + dt/2 L_2 + G                      G = dt/3 (S_1 + S_2)
    Q'  = X_3 + (Q + G - X_3)/3 + dt/3 (S_3 + L_3)

Each L is used once, so nodes can add their part of it after the cells have added theirs.

The implicit stages stand at dt/4, dt/4 and dt, and the explicit ones at 0, dt/2 and dt. So a steady
flow is not steady within a step, which costs an order of accuracy at the vessels' ends. TR-BDF2
has the same weights and the explicit times; it differs in U_1 = X_1 and U_2 = X_2 + h (S_1 + S_2).
"""

from typing import NamedTuple

from parflow.kernels.layout import State, load_state, store_state
from parflow.simd.lanes import Record, load, pointwise, store

STAGES = 3
SOURCE_WEIGHT = 4 / 3  # dt/3 over h, in the first two stages


class Stage(NamedTuple):
    number: int
    time: float
    implicit_step: float
    explicit_step: float
    finds_speed: bool  # the largest, for the next time step


@pointwise
def stage_of(number: int, time: float, dt: float, finds_speed: bool) -> Stage:
    if number < STAGES - 1:
        return Stage(number, time + number * dt / 2, dt / 4, dt / 2, finds_speed)
    return Stage(number, time + dt, dt / 3, dt / 3, finds_speed)


@pointwise
def carry_forward(block: Record, i: int, stage: Stage, known: State, kick: State) -> None:
    """Replace X_k by all of X_(k+1) but its transport; `kick` is h S."""
    if stage.number == 0:
        store_state(block.start, i, known)
        store(block.flow_source, i, SOURCE_WEIGHT * kick.flow)
        store(block.pressure_source, i, SOURCE_WEIGHT * kick.pressure)
        return
    flow_source, pressure_source = load(block.flow_source, i), load(block.pressure_source, i)
    if stage.number == 1:
        flow_source += SOURCE_WEIGHT * kick.flow
        pressure_source += SOURCE_WEIGHT * kick.pressure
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
