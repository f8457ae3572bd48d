"""Few points in place of many: along a centreline, and along a vessel's radius."""

import numpy as np

from parflow.model.columns import tidy

RADIUS_TOLERANCE = 0.1  # a change of radius by more than this share is real
THROAT_TOLERANCE = 0.02  # the most that the fit may move a vessel's narrowest point
LEAST_FLICKERS, _PULLS = 50, 30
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


def _tilted(group: np.ndarray, x: np.ndarray, radius: np.ndarray, noise: float, wanted: np.ndarray) -> np.ndarray:
    """With a taper in place of the flicker that was smoothed away, which is as uneven as that was."""
    lean = np.minimum(noise, radius) * (x - 0.5)

    def reached(tilt: np.ndarray) -> np.ndarray:
        return _unevenness(*_moments(group, x, radius + tilt[group] * lean))

    step = np.full(len(wanted), 1.6)
    tilt, step = 0 * step, np.where(reached(step) > reached(-step), step, -step)
    for _ in range(8):
        step /= 2
        tilt += step * (reached(tilt + step) < wanted)
    return radius + tilt[group] * lean


def _fitted(
    group: np.ndarray, x: np.ndarray, radius: np.ndarray, smooth: np.ndarray, noise: float, is_knot: np.ndarray
) -> np.ndarray:
    """Radii at the knots, as a scale times a power of the smooth ones, that keep volume and resistance."""
    volume, resistance = _moments(group, x, radius)
    wanted, even = _unevenness(volume, resistance), resistance**-0.25
    trend = np.bincount(group, (x - 0.5) * (radius - even[group]))
    group, x, radius = group[is_knot], x[is_knot], smooth[is_knot]
    shape = np.log((_tilted(group, x, radius, noise, wanted) if noise else radius) / even[group])
    is_plain = np.bincount(group)[group] == 2  # its unevenness becomes a taper
    shape[is_plain] = (np.where(trend > 0, 0.4, -0.4)[group] * (x - 0.5))[is_plain]
    power = np.where(wanted > 1e-9, 1.0, 0.0)
    for _ in range(12):  # unevenness grows about as the power squared
        reached = _unevenness(*_moments(group, x, np.exp(power[group] * shape)))
        power = np.minimum(power * np.sqrt(wanted / np.maximum(reached, 1e-14)), 5)
    radius = np.exp(power[group] * shape)
    got_volume, got_resistance = _moments(group, x, radius)
    scale = (got_resistance / resistance) ** 0.25
    return radius * np.where(abs(got_volume * scale**2 / volume - 1) < 1e-7, scale, np.nan)[group]


def resolution(group: np.ndarray, radius: np.ndarray) -> float:
    """The step in which radii come, if they flicker between neighbouring levels as those counted in voxels do. Or 0."""
    moves = np.flatnonzero((np.diff(group) == 0) & (np.diff(radius) != 0))
    jump, owner = tidy(np.diff(radius)[moves], 4), group[moves]
    flickers = abs(jump[2:])[(jump[2:] == -jump[1:-1]) & (jump[2:] == jump[:-2]) & (owner[2:] == owner[:-2])]
    sizes, counts = np.unique(flickers, return_counts=True)
    if counts.max(initial=0) < max(LEAST_FLICKERS, 0.1 * len(moves)):
        return 0.0
    levels = (radius - np.percentile(radius, 50, method="lower")) / (step := sizes[counts.argmax()])
    return float(step) if np.mean(abs(levels - np.rint(levels)) < 0.01) > 0.8 else 0.0


def _taut(group: np.ndarray, radius: np.ndarray, slack: float) -> np.ndarray:
    """As a string pulled tight, that stays within `slack` of every radius."""
    rows, smooth = np.arange(len(group)), radius
    before, after = rows - ~is_first(group), rows + ~np.roll(is_first(group), -1)
    for _ in range(_PULLS if slack else 0):
        smooth = np.clip((smooth[before] + smooth + smooth[after]) / 3, radius - slack, radius + slack)
    return smooth


def simplified_radii(
    group: np.ndarray, x: np.ndarray, radius: np.ndarray, noise: float
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that stay, and their radii. A vessel that the fit would distort is tried again with more knots."""
    radius, is_knot = radius.copy(), np.ones(len(x), bool)
    rows = np.flatnonzero(np.bincount(group)[group] > 2)
    for share in 0.5 ** np.arange(5):
        if not len(rows):
            break
        own, measured = np.cumsum(is_first(group[rows])) - 1, radius[rows]
        smooth = _taut(own, measured, 0.5 * share * noise)
        chosen = knots(own, x[rows], smooth[:, None], share * np.maximum(RADIUS_TOLERANCE * smooth, 0.5 * noise))
        fitted, owner = _fitted(own, x[rows], measured, smooth, noise, chosen), own[chosen]
        is_throat = measured[chosen] == np.minimum.reduceat(measured, np.flatnonzero(is_first(own)))[owner]
        is_throat &= np.bincount(owner)[owner] > 2
        allowed = np.where(is_throat, THROAT_TOLERANCE, RADIUS_TOLERANCE) * measured[chosen]
        allowed += 1.5 * noise
        is_good = np.bincount(owner, ~(abs(fitted - measured[chosen]) <= allowed)) == 0
        radius[rows[chosen][is_good[owner]]] = fitted[is_good[owner]]
        is_knot[rows[is_good[own] & ~chosen]] = False
        rows = rows[~is_good[own]]
    return np.flatnonzero(is_knot), radius[is_knot]
