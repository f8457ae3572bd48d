"""The period of a recording of several beats. A search would not find it: each near miss is a minimum of its own."""

import numpy as np

from parflow.studies.reading.evidence import Evidence

_BINS, _SAMPLES, _MOST_TRIALS = 20, 2000, 5000
_TRIALS_A_BEAT = 20  # for each beat that the recording gains or loses over its span
_LEAST_BEATS, _SCATTER = 2.0, 0.3  # the most of its variance that may be left within the bins


def _scatter(time: np.ndarray, values: np.ndarray, period: float) -> float:
    """The share of the variance that is left once the beats lie on top of each other."""
    bins = (time / period % 1 * _BINS).astype(int) % _BINS
    counts, sums = np.bincount(bins, minlength=_BINS), np.bincount(bins, values, _BINS)
    return float(np.sum((values - (sums / np.maximum(counts, 1))[bins]) ** 2) / np.sum((values - values.mean()) ** 2))


def period_in(one: Evidence, near: float) -> float:
    """Within a factor of two. NaN if it is too short or too irregular to tell."""
    if one.time is None or len(one.time) < 3 * _BINS or not np.ptp(one.values):
        return np.nan
    some = np.random.default_rng(0).permutation(len(one.time))[:_SAMPLES]  # an even choice might alias
    time, values, span = one.time[some] - one.time.min(), one.values[some], float(np.ptp(one.time))
    if not span > _LEAST_BEATS * near / 2:
        return np.nan
    slowest, fastest = max(0.5 / near, _LEAST_BEATS / span), 2 / near
    rates = np.linspace(slowest, fastest, int(min(_TRIALS_A_BEAT * (fastest - slowest) * span + 1, _MOST_TRIALS)))
    scatters = np.array([_scatter(time, values, 1 / rate) for rate in rates])
    return float(1 / rates[scatters.argmin()]) if scatters.min() < _SCATTER else np.nan
