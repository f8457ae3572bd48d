"""Cuts each large circuit into blocks, by halving it again and again. The cuts depend on the network alone.

    piece 1              the front of the nodes that the two halves share
    pieces 2, 3          those of the halves' halves
    pieces 4, 5, 6, 7    blocks, which hold the vessels and elements

A piece's rim is the nodes that it shares with the rest of its circuit. A block has its own copy of each.
"""

from dataclasses import dataclass

import numpy as np

import partition
from parflow.model.case import Case
from parflow.model.columns import counting, starts_of
from parflow.model.costs import DEAR_ENTRIES, factor_shares
from parflow.model.division import Division
from parflow.model.graph import components, connected

BLOCK_LINKS = 1024  # at most, on average: such a block stays in a core's cache. A circuit of up to two stays whole

# A piece and its sibling differ in their lowest bit. Blocks have level 0.
PIECE = np.dtype([*((name, "i8") for name in ("parent", "root", "level", "rim", "own")), ("keeps_factor", "?")])


@dataclass(slots=True)
class Dissection:
    """A hub is what a rank solves whole: a junction, a small circuit, or a block, which has its piece's number."""

    pieces: np.ndarray  # of PIECE; `rim` and `own` count nodes, and only a front owns any
    rims: np.ndarray  # their nodes, piece after piece and in rising order
    hub: np.ndarray  # per node: the one that has its boundary, its elements and its vessels with cells
    hubs: np.ndarray  # per vessel and side

    def entries(self) -> np.ndarray:
        """Per piece: the pairs of entries in its factor. A block's are a guess from its rim."""
        own, rim = self.pieces["own"], self.pieces["rim"]
        return np.where(self.pieces["level"] > 0, own * (own / 2 + rim), rim**2 / 2)

    def holders(self, owner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sorted pairs of a piece and a rank that solves it: one that touches a block solves all above that too."""
        ranks, in_block = int(owner.max(initial=0)) + 1, self.hubs < len(self.pieces)
        found = [np.unique((self.hubs * ranks + owner[:, None])[in_block])]
        while len(found[-1]):
            piece, rank = np.divmod(found[-1], ranks)
            found.append(np.unique((self.pieces["parent"][piece] * ranks + rank)[piece != self.pieces["root"][piece]]))
        return np.divmod(np.sort(np.concatenate(found)), ranks)

    def handovers(self, owner: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A piece, a rank that solves it, and one that solves only its sibling and so needs what it leaves."""
        (piece, rank), ranks = self.holders(owner), int(owner.max(initial=0)) + 1
        first, stop = (np.searchsorted(piece, piece ^ 1, side) for side in ("left", "right"))
        lacks = (first < stop) & ~np.isin((piece ^ 1) * ranks + rank, piece * ranks + rank)
        turn = np.arange(len(piece)) - np.searchsorted(piece, piece)
        return piece[lacks] ^ 1, rank[first[lacks] + turn[lacks] % (stop - first)[lacks]], rank[lacks]


def _glued(case: Case, vessels: np.ndarray) -> np.ndarray:
    """Labels that keep the vessels around an element with two nodes in one block, so that it is on no rim."""
    nodes, count = case.vessels.nodes()[vessels], len(vessels)
    vessel, side = np.nonzero(np.isin(nodes, branches := case.elements.nodes()[~case.elements.stores]))
    pairs = np.r_[np.c_[vessel, count + nodes[vessel, side]], count + branches]
    return connected(pairs, count + len(case.nodes))[:count]


def _pieces(depths: np.ndarray) -> np.ndarray:
    """Of circuits that are halved so many times. Each one's number 0 stays unused."""
    circuit, number = counting(2 ** (depths + 1))
    pieces, first = np.zeros(len(number), PIECE), np.arange(len(number)) - number
    pieces["parent"], pieces["root"] = first + number // 2, first + 1
    pieces["level"] = depths[circuit] + 1 - np.frexp(number)[1]
    return pieces


def _rims(pieces: np.ndarray, touched: np.ndarray, count: int) -> np.ndarray:
    """From the blocks' nodes, as piece * count + node. Also counts the pieces' nodes."""
    found = []
    while len(touched := np.unique(touched)):
        piece, node = np.divmod(touched, count)
        is_shared = np.bincount(node)[node] > 1
        pieces["own"] += np.bincount(piece[~is_shared], minlength=len(pieces)) * (pieces["level"] > 0)
        found.append(touched[is_shared])
        touched = (pieces["parent"][piece] * count + node)[is_shared]
    piece, node = np.divmod(np.sort(np.concatenate([touched, *found])), count)
    pieces["rim"] = np.bincount(piece, minlength=len(pieces))
    return node


def is_cut(case: Case, links: np.ndarray) -> np.ndarray:
    """Of circuits with so many links. The losses at a junction would need all its flows on one rank."""
    return (links > 2 * BLOCK_LINKS) & (not case.run.junction_losses)


def dissect(case: Case, division: Division) -> Dissection:
    nodes, circuit = case.vessels.nodes(), components(case, is_linked := division.links > 0)
    links = np.bincount(circuit[nodes[:, 0]], division.links, len(case.nodes))
    large = np.flatnonzero(is_cut(case, links))
    depths = np.ceil(np.log2(links[large] / BLOCK_LINKS)).astype(int)
    pieces, block, sizes = _pieces(depths), np.full(len(nodes), -1), 2 ** (depths + 1)
    for number, depth, first in zip(large, depths, starts_of(sizes), strict=True):
        own = np.flatnonzero(is_linked & (circuit[nodes[:, 0]] == number))
        glued = _glued(case, own) if len(case.elements) else None
        block[own] = first + 2**depth + partition.halvings(nodes[own], division.links[own], depth, glued)

    in_block, hub = block >= 0, len(pieces) + circuit.astype(np.int64)
    np.minimum.at(hub, nodes[in_block], block[in_block, None])
    if len(large) and len(case.elements):
        cluster, least = connected(case.elements.nodes(), len(hub)), np.full(len(hub), hub.max())
        np.minimum.at(least, cluster, hub)
        hub = least[cluster]
    rims = _rims(pieces, (block[in_block, None] * len(hub) + nodes[in_block]).ravel(), len(hub))

    has_valve = np.isin(large, circuit[case.elements.start[case.elements.are_valves]])
    entries = np.bincount(*factor_shares(case, division), len(links))[large] if len(large) else 0.0
    pieces["keeps_factor"] = np.repeat((entries > DEAR_ENTRIES * links[large]) & ~has_valve, sizes)
    return Dissection(pieces, rims, hub, np.where(in_block[:, None], block[:, None], hub[nodes]))
