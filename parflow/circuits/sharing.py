"""A rank's share of the circuits that are cut into blocks, and its interface in the kernels' layout."""

from dataclasses import dataclass

import numpy as np

from parflow.circuits.interface import LEVEL, MATRICES, PART, VECTORS, VERDICTS, Interface
from parflow.circuits.system import SHELVES, VERDICT_WORDS
from parflow.kernels.layout import allocate
from parflow.model.columns import counting, starts_of
from parflow.parallel.exchange import Channel, Message
from parflow.simd.lanes import LANES

_TAGS = 32_000  # that every MPI allows


@dataclass(slots=True)
class Share:
    """Its pieces: those that it solves, and those whose rest it is handed."""

    numbers: np.ndarray  # rising
    pieces: np.ndarray  # of PIECE
    rims: np.ndarray  # as numbers among the nodes of all rims
    all_rims: int
    sent: np.ndarray  # [message, piece | rank]
    received: np.ndarray

    def is_solved_here(self) -> np.ndarray:
        return ~np.isin(self.numbers, self.received[:, 0])

    def shared_roots(self) -> np.ndarray:
        return self.pieces["root"][np.searchsorted(self.numbers, np.r_[self.sent[:, 0], self.received[:, 0]])]


def _padded(counts: np.ndarray) -> np.ndarray:
    return -(-counts // LANES) * LANES


def _places(share: Share, parent: np.ndarray, padded_own: np.ndarray) -> np.ndarray:
    """Of each rim's nodes in its parent's front: the parent's own come first, and then its rim. Both rise."""
    piece, _ = counting(share.pieces["rim"])
    of_rims, wanted = piece * share.all_rims + share.rims, parent[piece] * share.all_rims + share.rims
    of_own, first = np.setdiff1d(wanted, of_rims), parent[piece] * share.all_rims
    own, rim = (np.searchsorted(keys, wanted) - np.searchsorted(keys, first) for keys in (of_own, of_rims))
    return np.where(np.isin(wanted, of_own), own, padded_own[parent[piece]] + rim).astype(np.uint32)


def _rests(pieces: np.ndarray) -> np.ndarray:
    """Where each one's matrix begins. Even and odd levels take turns in two halves of the memory."""
    sizes, (_, level) = pieces["rim"] ** 2, np.unique(pieces[["root", "level"]], return_inverse=True)
    order, starts = np.argsort(level, kind="stable"), np.zeros(len(pieces), int)
    totals, is_odd = np.bincount(level, sizes).astype(int), pieces["level"] % 2 == 1
    starts[order] = starts_of(sizes[order]) - starts_of(totals)[level[order]]
    return starts + is_odd * totals[level[~is_odd]].max(initial=0)


class LocalInterface:
    def __init__(self, share: Share, first_channel: int) -> None:
        self.share, pieces, is_here = share, share.pieces, share.is_solved_here()
        parent, is_root = np.searchsorted(share.numbers, pieces["parent"]), share.numbers == pieces["root"]
        # The fronts of a level lie side by side, and those of other ranks have no own nodes here.
        order = np.lexsort((pieces["level"], pieces["root"], ~is_here))
        self._part, parts = np.argsort(order), np.zeros(len(pieces), PART)
        parts["own"], parts["rim"] = pieces["own"] * is_here, pieces["rim"]
        parts["padded_own"] = own = _padded(parts["own"])
        parts["size"] = size = own + _padded(parts["rim"])
        parts["vector"], parts["places"], parts["rest"] = starts_of(size), starts_of(parts["rim"]), _rests(pieces)
        parts["factor"], parts["halves"] = starts_of(entries := own * (2 * size - own)), -1
        parts["halves"][parent[~is_root], share.numbers[~is_root] % 2] = self._part[~is_root]

        is_front = (is_here & (pieces["level"] > 0))[order]
        self._keys, firsts, counts = np.unique(pieces[order][is_front][["root", "level"]], True, return_counts=True)
        levels, fronts = np.zeros(len(firsts), LEVEL), np.flatnonzero(is_front)[firsts]
        levels["fronts"], levels["channel"] = np.c_[fronts, fronts + counts], first_channel + 3 * np.arange(len(levels))
        heard = np.bincount(self._level_above(share.received), minlength=len(levels))
        levels["heard"] = 1 + np.c_[starts_of(heard), heard.cumsum()]
        floats, shelves = np.dtype(float), SHELVES if pieces["keeps_factor"].any() else 1
        self.kernel_view = Interface(
            parts=parts[order],
            levels=levels,
            places=_places(share, parent, own),
            vectors=allocate(int(size.sum()), floats),
            factors=allocate(shelves * int(entries.sum()), floats).reshape(shelves, -1),
            rests=np.zeros((parts["rest"] + parts["rim"] ** 2).max(initial=0)),
            matrix=allocate(int((size * (is_here & (pieces["level"] > 0))).max(initial=0)) ** 2, floats),
            verdicts=np.zeros((1 + len(share.received), VERDICT_WORDS)),
        )

    def part_of(self, numbers: np.ndarray) -> np.ndarray:
        return self._part[np.searchsorted(self.share.numbers, numbers)]

    def levels_of(self, roots: np.ndarray) -> np.ndarray:
        """[circuit, first | stop]"""
        return np.searchsorted(self._keys["root"], roots[:, None] + [0, 1])

    def _level_above(self, messages: np.ndarray) -> np.ndarray:
        pieces = self.share.pieces[np.searchsorted(self.share.numbers, messages[:, 0])]
        return np.searchsorted(self._keys["root"], pieces["root"]) + pieces["level"]

    def channels(self) -> list[Channel]:
        view = self.kernel_view
        channels = [Channel([], []) for _ in range(3 * len(view.levels))]
        for is_heard, messages in enumerate((self.share.sent, self.share.received)):
            parts = view.parts[self.part_of(messages[:, 0])]
            for (piece, rank), level, part in zip(messages.tolist(), self._level_above(messages), parts, strict=True):
                heard = view.levels["heard"][level, 0] + len(channels[3 * level].received)
                for kind, values in (
                    (VECTORS, view.vectors[part["vector"] + part["padded_own"] :][: part["rim"]]),
                    (MATRICES, view.rests[part["rest"] :][: part["rim"] ** 2]),
                    (VERDICTS, view.verdicts[heard * is_heard]),
                ):
                    channels[3 * level + kind][is_heard].append(Message(values, rank, 1 + piece % _TAGS))
        return channels
