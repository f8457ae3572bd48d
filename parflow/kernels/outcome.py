"""What a node solver reports about a pack of nodes."""

from typing import NamedTuple

from parflow.kernels.layout import HEALTHY, NO_CONVERGENCE, SUPERCRITICAL
from parflow.simd.lanes import Mask, bits, first_lane, pointwise


class Outcome(NamedTuple):
    status: int
    lane: int  # of the node that failed


SOLVED = Outcome(HEALTHY, 0)


@pointwise
def failure(failed: Mask, crossed_critical: Mask) -> Outcome:
    """Newton wanders through |u| = c when no subcritical solution exists: the flow is choked."""
    lane = first_lane(failed)
    return Outcome(SUPERCRITICAL if bits(crossed_critical) >> lane & 1 else NO_CONVERGENCE, lane)
