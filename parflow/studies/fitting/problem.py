"""A study file as a problem of least squares."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from parflow.errors import InputError
from parflow.model.case import Case, period_of
from parflow.model.problems import Problems, quoted
from parflow.model.study import Recipe
from parflow.model.variation import numbers_of
from parflow.studies.fitting.beats import period_in
from parflow.studies.reading import read_contents, read_top, show_warnings
from parflow.studies.reading.entries import StudySource, noting
from parflow.studies.reading.evidence import Evidence, read_evidence
from parflow.studies.reading.keys import targets_of
from parflow.studies.reading.parameters import Written
from parflow.studies.reading.soundness import sound_case
from parflow.studies.reading.subject import Aim

TOLERANCE = 1e-4
_TAIL = 3.2e-5  # four standard deviations, where a bell gives the bounds
_INSIDE = 0.01  # of the range: how far from a bound the search starts


class Bounds(NamedTuple):
    """Of each parameter. Its coordinate is its logarithm if it is positive, or else its share of the range."""

    low: np.ndarray
    high: np.ndarray

    def coordinates(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.low > 0, np.log(np.where(self.low > 0, values, 1)), values / (self.high - self.low))

    def values(self, coordinates: np.ndarray) -> np.ndarray:
        values = np.where(self.low > 0, np.exp(coordinates * (self.low > 0)), coordinates * (self.high - self.low))
        return np.clip(values, self.low, self.high)

    def slopes(self, values: np.ndarray) -> np.ndarray:
        """Of the values, by their coordinates."""
        return np.where(self.low > 0, values, self.high - self.low)

    @property
    def widths(self) -> np.ndarray:
        return self.coordinates(self.high) - self.coordinates(self.low)


class Problem(NamedTuple):
    recipe: Recipe
    evidence: list[Evidence]
    bounds: Bounds
    start: np.ndarray
    file: str
    inputs: list[Path]


def _bounds_of(one: Written) -> tuple[float, float]:
    spread, name = one.spread, quoted(one.parameter.name)
    if one.parameter.words or one.sets_a_count:
        raise one.entry.error("set", f"{name} changes in steps, so it cannot be fitted. Give it under [settings].")
    if not spread.distribution or spread.low == spread.high:
        raise one.entry.error("", f"{name} needs a range to be fitted in, such as range = [0.5, 2].")
    tails = spread.at(np.array([_TAIL, 1 - _TAIL])).tolist()
    low, high = (
        end if math.isfinite(end) else tail for end, tail in zip((spread.low, spread.high), tails, strict=True)
    )
    return low, high


def _own_value(one: Written, case: Case) -> float:
    """NaN unless the case has one."""
    if one.parameter.scales:
        return 1.0
    numbers, targets = dict(numbers_of(case)), targets_of(one.every_reach, case, False)
    values = np.concatenate([numbers[column][rows] / factor for column, rows, factor in targets])
    return float(np.median(values)) if len(values) and np.isfinite(values).all() else math.nan


def _recorded_rate(one: Written, case: Case, evidence: list[Evidence], low: float, high: float) -> float:
    """The value of a parameter of the heart rate that a recording shows, or NaN."""
    if not (_sets_the_rate(one) and low > 0 and (period := period_of(case))):
        return math.nan
    per_value = 1 / period if one.parameter.scales else 1.0
    found = (1 / period_in(own, 1 / (per_value * math.sqrt(low * high))) / per_value for own in evidence)
    return next((value for value in found if low <= value <= high), math.nan)


def _sets_the_rate(one: Written) -> bool:
    return any(reach.column == "run.heart_rate" for reach in one.every_reach)


def _start_of(one: Written, case: Case, evidence: list[Evidence], low: float, high: float) -> float:
    if not math.isnan(rate := _recorded_rate(one, case, evidence, low, high)):
        return rate
    if "start" not in one.entry:
        return own if low <= (own := _own_value(one, case)) <= high else math.nan
    if not low <= (start := one.entry.number("start", one.parameter.unit)) <= high:
        raise one.entry.error("start", "start must lie in the range.")
    return start


def read_problem(source: StudySource) -> Problem:
    """Raises InputError, with the line of each mistake."""
    top, _ = read_top(source, problems := Problems())
    subject, written, asked = read_contents(top, problems)
    evidence, plain, rows = read_evidence(asked, problems), subject.load([], Problems(), is_checked=False), []
    for one in written:
        with noting(problems):
            rows.append((*(ends := _bounds_of(one)), _start_of(one, plain, evidence, *ends)))
    problems.raise_errors("study")
    low, high, start = np.transpose(rows)
    bounds = Bounds(low, high)
    lowest, margin = bounds.coordinates(low), _INSIDE * bounds.widths
    at = np.where(np.isnan(start), lowest + bounds.widths / 2, bounds.coordinates(start))
    start = bounds.values(np.clip(at, lowest + margin, lowest + bounds.widths - margin))
    try:
        case, parameters = sound_case(subject, written, [start], np.array(bounds), Aim.of(TOLERANCE, asked), problems)
    except InputError as error:
        raise InputError(
            str(error) + "\n  A parameter's start can change that." * ("cannot run" in str(error))
        ) from None
    for own in evidence if any(map(_sets_the_rate, written)) else ():
        if own.time is not None and not own.clock and abs(own.time + own.shift).min() > (period_of(case) or math.inf):
            text = (
                "its clock starts many beats from 0, so the least change of the heart rate moves it. Use shift = true."
            )
            problems.warn(own.entry.place("data"), text)
    show_warnings(problems)
    inputs = [
        Path(one) for one in (source, subject.source, *(one.file for one in evidence)) if isinstance(one, str | Path)
    ]
    return Problem(Recipe(case, parameters, [one.measure for one in asked]), evidence, bounds, start, top.file, inputs)
