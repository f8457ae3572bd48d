"""Few points in place of many: along a centreline, and along a vessel's radius."""

import numpy as np

RADIUS_TOLERANCE = 0.1  # a change of radius by more than this share is real
THROAT_TOLERANCE = 0.02  # the most that the fit may move a vessel's narrowest point
_HALVE_AFTER = 12  # rounds, from which on stretches are halved too, so that no sawtooth takes a round a tooth


def is_first(group: np.ndarray) -> np.ndarray:
    return np.diff(group, prepend=-1) != 0


def knots(group: np.ndarray, x: np.ndarray, values: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Which rows to keep so that straight lines between them miss none by more than is allowed.

    Douglas and Peucker's method, on all groups at once. Rows are sorted by group and x; values are [row, axis].
    """
    is_kept = is_first(group) | np.roll(is_first(group), -1)
    rows, rounds = np.flatnonzero(~is_kept), 0
    while len(rows):
        kept = np.flatnonzero(is_kept)
        after = np.searchsorted(kept, rows)
        left, right = kept[after - 1], kept[after]
        weight = (x[rows] - x[left]) / np.maximum(x[right] - x[left], 1e-300)
        line = values[left] + weight[:, None] * (values[right] - values[left])
        miss = np.linalg.norm(values[rows] - line, axis=1) / allowed[rows]
        opens = is_first(after)
        worst = np.maximum.reduceat(miss, np.flatnonzero(opens))[np.cumsum(opens) - 1]
        chosen = np.flatnonzero((miss == worst) & (worst > 1))
        is_kept[rows[chosen[is_first(after[chosen])]]] = True
        if (rounds := rounds + 1) > _HALVE_AFTER:
            is_kept[((left + right) // 2)[worst > 1]] = True
        rows = rows[(worst > 1) & ~is_kept[rows]]
    return is_kept


def _moments(group: np.ndarray, x: np.ndarray, radius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The means of r^2 and r^-4 along each group's cones: its volume and its resistance."""
    a, b = radius[:-1], radius[1:]
    squares = np.diff(x) * (np.diff(group) == 0) * (a * a + a * b + b * b) / 3
    return np.bincount(group[:-1], squares), np.bincount(group[:-1], squares / (a * b) ** 3)


def _unevenness(volume: np.ndarray, resistance: np.ndarray) -> np.ndarray:
    """0 for a uniform tube, and the same for any scale."""
    return np.maximum(np.log(volume**2 * resistance), 0)


def _fitted(group: np.ndarray, x: np.ndarray, radius: np.ndarray, is_knot: np.ndarray) -> np.ndarray:
    """Radii at the knots, as a scale times a power of the measured ones, that keep volume and resistance."""
    volume, resistance = _moments(group, x, radius)
    wanted, even = _unevenness(volume, resistance), resistance**-0.25
    trend = np.bincount(group, (x - 0.5) * (radius - even[group]))
    group, x, radius = group[is_knot], x[is_knot], radius[is_knot]
    shape = np.log(radius / even[group])
    is_plain = np.bincount(group)[group] == 2  # its unevenness becomes a taper
    shape[is_plain] = (np.where(trend > 0, 0.1, -0.1)[group] * (x - 0.5))[is_plain]
    power = np.where(wanted > 1e-9, 1.0, 0.0)
    for _ in range(12):  # unevenness grows about as the power squared
        reached = _unevenness(*_moments(group, x, np.exp(power[group] * shape)))
        power = np.minimum(power * np.sqrt(wanted / np.maximum(reached, 1e-14)), 5)
    radius = np.exp(power[group] * shape)
    got_volume, got_resistance = _moments(group, x, radius)
    scale = (got_resistance / resistance) ** 0.25
    return radius * np.where(abs(got_volume * scale**2 / volume - 1) < 1e-7, scale, np.nan)[group]


def simplified_radii(group: np.ndarray, x: np.ndarray, radius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that stay, and their radii. A vessel that the fit would distort is tried again with more knots."""
    radius, is_knot = radius.copy(), np.ones(len(x), bool)
    rows = np.flatnonzero(np.bincount(group)[group] > 2)
    for tolerance in RADIUS_TOLERANCE / 2 ** np.arange(5):
        if not len(rows):
            break
        own, measured = np.cumsum(is_first(group[rows])) - 1, radius[rows]
        chosen = knots(own, x[rows], measured[:, None], tolerance * measured)
        fitted, owner = _fitted(own, x[rows], measured, chosen), own[chosen]
        is_throat = measured[chosen] == np.minimum.reduceat(measured, np.flatnonzero(is_first(own)))[owner]
        allowed = np.where(is_throat & (np.bincount(owner)[owner] > 2), THROAT_TOLERANCE, RADIUS_TOLERANCE)
        is_good = np.bincount(owner, ~(abs(fitted / measured[chosen] - 1) <= allowed)) == 0
        radius[rows[chosen][is_good[owner]]] = fitted[is_good[owner]]
        is_knot[rows[is_good[own] & ~chosen]] = False
        rows = rows[~is_good[own]]
    return np.flatnonzero(is_knot), radius[is_knot]
