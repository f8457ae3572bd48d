"""Grows asymmetric binary trees that obey Murray's law: a vessel's flow goes with its radius cubed."""

from dataclasses import dataclass

import numpy as np

SHORTEST = 5e-3  # shorter vessels would set the time step for all
SCATTER = 0.8  # of the logarithm of a length
_LARGER_SHARE = (0.52, 0.72)


@dataclass(slots=True)
class Forest:
    """Per branch, the roots first and every parent before its children."""

    parent: np.ndarray  # -1 for a root
    root: np.ndarray
    radius: np.ndarray
    share: np.ndarray  # of its root's flow
    offset: np.ndarray  # the share of all that lies to its left, which orders the branches in a plane
    generation: np.ndarray

    @property
    def tips(self) -> np.ndarray:
        return np.flatnonzero(np.bincount(self.parent + 1, minlength=len(self.parent) + 1)[1:] == 0)

    def summed_from_root(self, values: np.ndarray) -> np.ndarray:
        totals = values.copy()
        for generation in range(1, self.generation.max() + 1):
            branches = np.flatnonzero(self.generation == generation)
            totals[branches] += totals[self.parent[branches]]
        return totals


def regular(typical: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Lengths close to the typical ones."""
    return np.maximum(SHORTEST, typical * random.uniform(0.8, 1.2, len(typical)))


def scattered(typical: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Log-normal lengths with these means and no shortest one, as measured networks have."""
    return typical * random.lognormal(-(SCATTER**2) / 2, SCATTER, len(typical))


def grow(root_radii: np.ndarray, divisions: int, random: np.random.Generator) -> Forest:
    """Divide the widest tips, round after round. Each division adds two branches."""
    roots, total = len(root_radii), len(root_radii) + 2 * divisions
    parent, root, generation = np.full(total, -1), np.arange(total), np.zeros(total, int)
    radius, share, offset = np.resize(root_radii, total), np.ones(total), np.zeros(total)
    tips, count = np.arange(roots), roots
    while count < total:
        widest = np.flatnonzero(radius[tips] >= 0.9 * radius[tips].max())
        widest = widest[np.argsort(-radius[tips[widest]], kind="stable")][: (total - count) // 2]
        left = random.uniform(*_LARGER_SHARE, len(widest))
        left = np.where(random.random(len(widest)) < 0.5, left, 1 - left)
        new, above, part = (
            np.arange(count, count + 2 * len(widest)),
            np.repeat(tips[widest], 2),
            np.c_[left, 1 - left].ravel(),
        )
        parent[new], root[new], generation[new] = above, root[above], generation[above] + 1
        radius[new], share[new] = radius[above] * np.cbrt(part), share[above] * part
        offset[new] = offset[above] + share[above] * np.c_[0 * left, left].ravel()
        tips, count = np.r_[np.delete(tips, widest), new], count + len(new)
    return Forest(parent, root, radius, share, offset, generation)
