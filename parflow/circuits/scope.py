"""What a rank knows of its circuits, and what each kind of element makes of that."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from parflow.circuits.sharing import Share
from parflow.model.case import Case
from parflow.model.columns import counting
from parflow.model.division import Division
from parflow.model.periodic import Estimate
from parflow.model.resting import Beginning
from parflow.model.shape import wall_below
from parflow.model.wall import Wall, wall_at


@dataclass(slots=True)
class Lumped:
    """The vessels, elements and boundaries of each circuit and block that a rank touches, in the network's order."""

    case: Case
    division: Division
    number: np.ndarray  # per vessel, in the whole network; as are the next five
    first_link: np.ndarray
    outlet_number: np.ndarray
    inlet_number: np.ndarray
    element_number: np.ndarray
    nodes: np.ndarray  # a block's copy of another's node has a number past the case's
    block: np.ndarray  # per node: its piece, or -1 in a circuit that is whole
    rim: np.ndarray  # per node: its number among the nodes of all rims, or -1
    share: Share
    is_own: np.ndarray  # per vessel
    speaks_for: np.ndarray  # per node: whether this is the one rank that counts and records its hub
    beginning: Beginning  # of these nodes and elements
    bearings: np.ndarray  # per vessel and side, if there are losses at junctions
    period: float
    least_resistance: float
    estimate: Estimate | None


class MeshedEnds(NamedTuple):
    """Ends of vessels that have cells."""

    node: np.ndarray
    number: np.ndarray  # 2 * vessel + side, in the whole network
    law: np.ndarray  # m + i n
    is_foreign: np.ndarray


class Scope:
    """Numbers the circuits' nodes: those of the case, and then one between each two links of a vessel."""

    def __init__(self, lumped: Lumped, ends: MeshedEnds) -> None:
        self.lumped, self.case, self.ends = lumped, lumped.case, ends
        self.named = lumped.nodes
        self.vessel, self.start, self.stop = lumped.division.link_spans()
        self.link_number = lumped.first_link[self.vessel] + counting(lumped.division.links)[1]
        is_first, is_last = self.start == 0, np.roll(self.start == 0, -1)
        inner = len(self.named) - 1 + np.cumsum(~is_last)
        self.link_nodes = np.c_[np.roll(inner, 1), inner]
        self.link_nodes[is_first, 0], self.link_nodes[is_last, 1] = self.node_of(self.case.vessels.nodes().T)
        self.count = len(self.named) + int((~is_last).sum())
        self.is_free = np.bincount(np.r_[self.link_nodes.ravel(), self.node_of(ends.node)], minlength=self.count) == 1
        self.is_free[: len(self.named)] &= lumped.rim < 0
        self.link_end = np.zeros(self.count, int)  # one of those at each node, as 2 * link + side
        self.link_end[self.link_nodes.ravel()] = np.arange(self.link_nodes.size)

    def node_of(self, nodes: Any) -> np.ndarray:
        """From their numbers in the case."""
        return np.searchsorted(self.named, nodes)

    def end_walls(self) -> tuple[Wall, Wall]:
        """At the start and the stop of each link."""
        return wall_at(self.case, self.vessel, self.start), wall_below(self.case, self.vessel, self.stop)

    def free_end(self, nodes: np.ndarray) -> np.ndarray:
        """The end (2 * vessel + side) at each of some free nodes."""
        link, side = np.divmod(self.link_end[nodes], 2)
        return 2 * self.vessel[link] + side


@dataclass(slots=True)
class Members:
    """The elements of one kind."""

    nodes: np.ndarray  # [element, its one or two]
    number: np.ndarray  # the same on any rank
    columns: dict[str, Any] = field(default_factory=dict)  # of the record, by dotted name
    spare: dict[str, float] = field(default_factory=dict)  # what an unused lane holds, if not zero
    law: np.ndarray | None = None  # m + i n, where a pack must share one tube law
    switches: np.ndarray | None = None  # whether each one's slopes may leap, so that no factor can be kept


class Element(NamedTuple):
    """A kind of element. Its kernels take (pack, system, links, mesh, turn)."""

    record: np.dtype
    members: Callable[[Scope], Members]
    linearise: Any  # take the last step, if there was one, and add the flows and their slopes to the system
    follow: Any = None  # work out the next step from the nodes', and return its relative size
    finish: Any = None  # take that step, and end the stage
    remembered: tuple[str, ...] = ()  # from step to step
