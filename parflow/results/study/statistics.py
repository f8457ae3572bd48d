"""What the members of a study say together."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from parflow.errors import CaseWarning

_RESAMPLES, _MOST_RESAMPLED = 400, 4_000_000
_LEAST_BLOCKS = 4
_CONSTANT = 1e-12  # of its size: the spread of a measure that only round-off changes


class Indices(NamedTuple):
    """Shares of a measure's variance that a parameter makes: alone, and with all its interactions."""

    first: float
    first_error: float
    total: float
    total_error: float


def spread_of(values: np.ndarray) -> dict[str, float]:
    """Of those that are numbers."""
    values, keys = values[np.isfinite(values)], ("min", "5 %", "median", "95 %", "max")
    if not len(values):
        return dict.fromkeys(("mean", "sd", *keys), np.nan)
    quantiles = dict(zip(keys, np.quantile(values, [0, 0.05, 0.5, 0.95, 1]).tolist(), strict=True))
    return {"mean": float(values.mean()), "sd": float(values.std(ddof=1)) if len(values) > 1 else np.nan} | quantiles


def varies(values: np.ndarray) -> bool:
    return len(values) > 1 and bool(np.ptp(values) > _CONSTANT * abs(values).max())


def rank_correlation(parameter: np.ndarray, measure: np.ndarray) -> float:
    """Spearman's."""
    from scipy.stats import spearmanr

    parameter, measure = parameter[np.isfinite(measure)], measure[np.isfinite(measure)]
    return float(spearmanr(parameter, measure).statistic) if varies(parameter) and varies(measure) else np.nan


def unit_cube(count: int) -> dict[str, Any]:
    """As SALib describes a problem of so many parameters."""
    return {"num_vars": count, "names": list(map(str, range(count))), "bounds": [[0, 1]] * count}


def _analysed(blocks: np.ndarray, names: list[str]) -> dict[str, Indices]:
    from SALib.analyze import sobol

    if len(blocks) < _LEAST_BLOCKS or not varies(blocks[:, [0, -1]].ravel()):
        return dict.fromkeys(names, Indices(*[np.nan] * 4))
    problem = unit_cube(len(names))
    resamples = int(np.clip(_MOST_RESAMPLED // len(blocks), 30, _RESAMPLES))
    found = sobol.analyze(problem, blocks.ravel(), calc_second_order=False, num_resamples=resamples, seed=1)
    rows = np.transpose([found[key] for key in ("S1", "S1_conf", "ST", "ST_conf")]).tolist()
    return {name: Indices(*row) for name, row in zip(names, rows, strict=True)}


def sobol_indices(measures: dict[str, np.ndarray], names: list[str], file: str) -> dict[str, dict[str, Indices]]:
    """A block of members shares one point of the design, and counts only if all of it has run."""
    found, lost, count = {}, 0, 0
    for name, values in measures.items():
        blocks = values.reshape(-1, len(names) + 2)
        is_whole = np.isfinite(blocks).all(axis=1)
        found[name], lost, count = _analysed(blocks[is_whole], names), max(lost, int((~is_whole).sum())), len(blocks)
    if lost:
        text = f"the indices leave out {lost:,} of {count:,} points, where a member has no measure, and may be biased."
        warnings.warn(f"{file}: {text}", CaseWarning, stacklevel=3)
    return found
