"""The implicit stage. The area is known beforehand, so both sources have a closed form."""

from parflow.kernels.layout import State
from parflow.simd.lanes import Lanes, pointwise, spread


@pointwise
def implicit_kick(known: State, relaxed: Lanes, tau: Lanes, friction: Lanes, h: float) -> tuple[State, Lanes]:
    """h S for friction, S = -kappa q / A, and for the wall, S = (p_relaxed - p) / tau; and 1 / A.

    The wall's term stays finite for an elastic wall, tau = 0, where it puts p on the tube law.
    """
    drag, lag = known.area + h * friction, tau + h
    shared = 1.0 / (known.area * drag * lag)  # one division serves three
    scale = h * known.area * shared
    flow = -friction * known.flow * lag * scale
    pressure = (relaxed - known.pressure) * drag * scale
    return State(spread(0.0), flow, pressure), drag * lag * shared
