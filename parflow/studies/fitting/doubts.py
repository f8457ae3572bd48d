"""How well the data fix each value, and the warnings that a fit deserves."""

import numpy as np

from parflow.model.graph import connected
from parflow.model.problems import quoted
from parflow.results.clinical import CLINICAL
from parflow.studies.fitting import misfit
from parflow.studies.fitting.search import Search
from parflow.studies.members import Outcome

_SINGULAR = 3e-3  # a singular value of the unit columns that their finite differences cannot tell from zero
_COLLINEAR = 0.02  # one at which another parameter makes up for all but 3 % of one's effect
_INVOLVED = 0.15  # a parameter's part in such a direction
_CORRELATED, _LOOSE = 0.95, 0.1  # a pair that is so, and both so uncertain, is not told apart either
_UNINFORMED = 0.5  # of the deviation that the range alone gives
_AT_A_BOUND = 2e-3  # of the range
_MISSED, _NOISIER = 3.0, 2.0  # in standard deviations: of a target, and of a recording's RMS
_SHIFT_GAIN = 0.5


def _directions(search: Search) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sizes of the weighted Jacobian's columns, and the singular values and vectors once each is 1."""
    slopes = search.weights[:, None] * search.best.slopes
    sizes = np.linalg.norm(slopes, axis=0)
    unit = slopes / np.where(sizes > 0, sizes, 1)
    squares, vectors = np.linalg.eigh(unit.T @ unit)
    return sizes, np.sqrt(np.maximum(squares, 0)), vectors


def covariance(search: Search) -> np.ndarray:
    """Of the coordinates. Where the data say nothing, it is that of a value that lies anywhere in its range."""
    sizes, singular, vectors = _directions(search)
    spread = search.widths / np.sqrt(12)
    informed = (singular * (singular > _SINGULAR))[:, None] * vectors.T * sizes * spread
    _, strengths, axes = np.linalg.svd(informed)
    return (axes.T / (1 + strengths**2)) @ axes * np.outer(spread, spread)


def correlations(covariance: np.ndarray) -> np.ndarray:
    return covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))


def _listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}"


def _of_parameters(search: Search, covariance: np.ndarray) -> list[str]:
    parameters, x, sd = search.problem.recipe.parameters, search.best.x, np.sqrt(np.diag(covariance))
    names = [quoted(one.name) for one in parameters] + [f"the shift of {quoted(clock)}" for clock in search.clocks]
    sizes, singular, vectors = _directions(search)
    is_idle = sizes * search.widths / np.sqrt(12) < 1 / _UNINFORMED
    open_ways = vectors[:, singular < _COLLINEAR]
    are_tied = abs(open_ways @ open_ways.T) > _INVOLVED**2
    are_tied |= (abs(correlations(covariance)) > _CORRELATED) & np.outer(sd > _LOOSE, sd > _LOOSE)
    groups, found = connected(np.argwhere(are_tied & np.outer(~is_idle, ~is_idle)), len(x)), []
    for group in np.flatnonzero(np.bincount(groups) > 1):
        found.append(
            f"{_listed([names[k] for k in np.flatnonzero(groups == group)])} cannot be told apart by these data: "
            "a change in one is made up by the rest. Fix one of them, or measure what they change differently."
        )
    is_loose = is_idle | ((sd > _UNINFORMED * search.widths / np.sqrt(12)) & (np.bincount(groups)[groups] == 1))
    found += [f"the data hardly tell {names[k]}: most of its range fits as well." for k in np.flatnonzero(is_loose)]
    for k, parameter in enumerate(parameters):
        for side, bound, end in (
            ("lower", search.low, search.problem.bounds.low),
            ("upper", search.high, search.problem.bounds.high),
        ):
            if abs(x[k] - bound[k]) < _AT_A_BOUND * search.widths[k]:
                found.append(
                    f"{names[k]} ends on its {side} bound, {parameter.shown(end[k])}, where its sd means little. "
                    "Widen its range, or look for what it makes up for."
                )
    return found


def _of_evidence(search: Search, last: Outcome) -> list[str]:
    found, shifts = [], search.shifts(search.best.x)
    for one, miss in zip(
        evidence := search.problem.evidence, misfit.misses(evidence, last.values, shifts), strict=True
    ):
        name, unit, error = quoted(one.measure.name), CLINICAL[one.measure.quantity], misfit.rms(miss)
        off, sd = (f"{value / unit.size:.3g} {unit.name}".strip() for value in (error, misfit.first_noise(one)))
        if one.time is None:
            if error > _MISSED * misfit.first_noise(one):
                found.append(f"{name} misses its target by {off}, against an sd of {sd}.")
            continue
        if one.sd and error > _NOISIER * one.sd:
            found.append(
                f"{name} is missed by {off} RMS, against an sd of {sd}, so the values are less sure than stated."
            )
        if not one.clock and (curve := last.values[one.number]).repeats:
            better = misfit.best_shift([one], last.values, shifts)
            if (
                misfit.rms(curve(one.time + one.shift + better) - one.values) < _SHIFT_GAIN * error
                or abs(better) > curve.length / 10
            ):
                found.append(f"{name} fits better if its times are shifted by {1e3 * better:.3g} ms. Try shift = true.")
    return found


def doubts_of(search: Search, last: Outcome, covariance: np.ndarray) -> list[str]:
    """`last` is the run of the fitted case."""
    unsettled = ["the search did not settle, so these may not be the best values."] * (not search.converged)
    return unsettled + _of_parameters(search, covariance) + _of_evidence(search, last)
