"""How well the data fix each value, and the warnings that a fit deserves."""

import numpy as np

from parflow.model.graph import connected
from parflow.model.problems import quoted
from parflow.results.clinical import CLINICAL
from parflow.studies.fitting import misfit
from parflow.studies.fitting.beats import period_in
from parflow.studies.fitting.search import Search
from parflow.studies.members import Outcome
from parflow.studies.reading.evidence import Evidence

_SINGULAR = 3e-3  # a singular value of the unit columns that their finite differences cannot tell from zero
_COLLINEAR = 0.02  # one at which another parameter makes up for all but 3 % of one's effect
_INVOLVED = 0.15  # a parameter's part in such a direction
_CORRELATED, _LOOSE = 0.95, 0.2  # a pair that is so, and both so uncertain, is not told apart either
_UNINFORMED = 0.5  # of the deviation that the range alone gives
_AT_A_BOUND = 2e-3  # of the range
_MISSED, _NOISIER = 3.0, 2.0  # in standard deviations: of a target, and of a recording's RMS
_SHIFT_GAIN, _DRIFT = 0.5, 0.1  # of the misfit, and of a cycle
_POOR = 0.5  # of a recording's standard deviation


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


def _of_timing(one: Evidence, last: Outcome, shifts: misfit.Shifts, error: float) -> str:
    assert one.time is not None
    if not (curve := last.values[one.number]).repeats:
        return ""
    period = period_in(one, curve.length)
    if abs(1 / period - 1 / curve.length) * np.ptp(one.time) > _DRIFT:
        return f"has beats of {period:.4g} s, and the model's last {curve.length:.4g} s. Set or fit run.heart_rate."
    better = 0.0 if one.clock else misfit.best_shift([one], last.values, shifts)
    shifted = misfit.rms(curve(one.time + one.shift + better) - one.values)
    if better and (shifted < _SHIFT_GAIN * error or abs(better) > _DRIFT * curve.length):
        return f"fits better if its times are shifted by {1e3 * better:.3g} ms. Try shift = true."
    return ""


def _of_evidence(one: Evidence, last: Outcome, shifts: misfit.Shifts) -> str:
    unit, miss = CLINICAL[one.measure.quantity], misfit.modelled(one, last.values, shifts) - one.values
    error, noise = misfit.rms(miss), misfit.first_noise(one)
    off, sd = (f"{value / unit.size:.3g} {unit.name}".strip() for value in (error, noise))
    if one.time is None:
        return f"misses its target by {off}, against an sd of {sd}." * bool(error > _MISSED * noise)
    if text := _of_timing(one, last, shifts, error):
        return text
    if one.sd and error > _NOISIER * one.sd:
        return f"is missed by {off} RMS, against an sd of {sd}, so the values are less sure than stated."
    is_poor = not one.sd and error > _POOR * noise and misfit.correlation_length(miss) > 1
    return f"is missed by {off} RMS, which is much of its pulse and is no noise." * is_poor


def doubts_of(search: Search, last: Outcome, covariance: np.ndarray) -> list[str]:
    """`last` is the run of the fitted case."""
    unsettled = ["the search did not settle, so these may not be the best values."] * (not search.converged)
    if search.obstacle:
        unsettled.append(f"the search ends beside values at which runs fail, which may hold it back: {search.obstacle}")
    texts = {one.measure.name: _of_evidence(one, last, search.shifts(search.best.x)) for one in search.problem.evidence}
    missed = [f"{quoted(name)} {text}" for name, text in texts.items() if text]
    return unsettled + missed + _of_parameters(search, covariance)
