"""The implicit stage. The area is known beforehand, so both sources have a closed form."""

from typing import NamedTuple

from parflow.kernels.layout import State
from parflow.simd.lanes import Lanes, pointwise, spread


class Rates(NamedTuple):
    """What a stage makes of the material. Most blocks have one for all their cells."""

    relief: Lanes  # h / (tau + h), which is 1 for an elastic wall and then puts p on the tube law
    drag: Lanes  # -h kappa


@pointwise
def rates_of(tau: Lanes, friction: Lanes, h: float) -> Rates:
    return Rates(h / (tau + h), -h * friction)


@pointwise
def shared_by_kick(area: Lanes, rates: Rates) -> Lanes:
    """One division serves two."""
    return 1.0 / (area * (area - rates.drag))


@pointwise
def implicit_kick(known: State, relaxed: Lanes, rates: Rates, shared: Lanes) -> tuple[State, Lanes]:
    """h S for friction, S = -kappa q / A, and for the wall, S = (p_relaxed - p) / tau; and 1 / A."""
    flow = (rates.drag * known.flow) * (known.area * shared)
    return State(spread(0.0), flow, rates.relief * (relaxed - known.pressure)), (known.area - rates.drag) * shared
