"""What vessels cost to advance: the partitioner's weights, and the basis of every predicted time."""

from dataclasses import dataclass

import numpy as np

from parflow.model.case import Case
from parflow.model.division import Division
from parflow.model.graph import components

LINKS_PER_ELEMENT = 3
FILL = 2.5  # a 3-D bed's factor has so many pairs of entries, times its loops to the power 4/3
DEAR_ENTRIES = 2  # per link: a circuit with more keeps its factor, ...
DEAR_LINK = 1.6  # ... and Newton's second iterations make its links so much dearer, and fetch them from memory again
CELL_BYTES, LINK_BYTES, ENTRY_BYTES = 140, 500, 48
CACHED, STREAMED = 4e6, 64e6  # bytes of a rank: up to the one all stays in cache, and from the other on nothing does


def factor_shares(case: Case, division: Division) -> tuple[np.ndarray, np.ndarray]:
    """Per vessel: its circuit, and its share of the entries that loops add, if they fill in as a 3-D bed's do."""
    of_node = components(case, is_linked := division.links > 0)
    circuit, nodes = of_node[case.vessels.start], np.bincount(of_node)
    vessels = np.bincount(circuit, is_linked, len(nodes))
    return circuit, is_linked * (FILL * np.maximum(vessels - nodes + 1, 0) ** (4 / 3) / np.maximum(vessels, 1))[circuit]


@dataclass(frozen=True, slots=True)
class Costs:
    """Nanoseconds per time step, in cache. docs/performance.md says where the defaults come from."""

    artery_cell: float = 33.0
    artery_end: float = 34.0
    vein_cell: float = 58.0  # any law whose exponents are multiples of 1/2
    vein_end: float = 40.0
    general_cell: float = 141.0
    general_end: float = 76.0
    link: float = 128.0
    entry: float = 5.0  # a pair of them, in a factor
    streaming: float = 1.9  # how many times dearer all is from memory

    def of_a_step(self, case: Case, division: Division) -> float:
        """Seconds, on one core."""
        entries = factor_shares(case, division)[1]
        size = CELL_BYTES * division.cells.sum() + LINK_BYTES * division.links.sum() + ENTRY_BYTES * entries.sum()
        in_cache = self.per_vessel(case, division).sum() + LINKS_PER_ELEMENT * self.link * len(case.elements)
        slowdown = self.slowdown_at(size)
        return 1e-9 * float(slowdown * (in_cache + (slowdown - 1) * self.of_dear_links(division, entries).sum()))

    def of_dear_links(self, division: Division, entries: np.ndarray) -> np.ndarray:
        return (entries > DEAR_ENTRIES) * DEAR_LINK * self.link * division.links

    def slowdown_at(self, size: np.ndarray) -> np.ndarray:
        """Of ranks that work on so many bytes."""
        return np.interp(np.log(size + 1), np.log([CACHED, STREAMED]), [1, self.streaming])

    def per_vessel(self, case: Case, division: Division, with_entries: bool = True) -> np.ndarray:
        (m, n), entries = case.vessels.exponents(), factor_shares(case, division)[1]
        law = np.select([(m == 0.5) & (n == 0), (2 * m % 1 == 0) & (2 * n % 1 == 0)], [0, 1], 2)
        cell = np.array([self.artery_cell, self.vein_cell, self.general_cell])
        end = np.array([self.artery_end, self.vein_end, self.general_end])
        in_links = np.maximum(self.link * division.links, self.of_dear_links(division, entries))
        return np.where(
            division.cells, cell[law] * division.cells + 2 * end[law], in_links + with_entries * self.entry * entries
        )
