"""What a node solver reports about a pack of nodes."""

from typing import NamedTuple

from parflow.kernels.layout import HEALTHY


class Outcome(NamedTuple):
    status: int
    lane: int  # of the node that failed


SOLVED = Outcome(HEALTHY, 0)
