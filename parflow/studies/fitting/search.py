"""Bounded least squares, in rounds (docs/fitting.md, "How a fit works").

The first lets the mesh follow the parameters. Each later one holds the mesh, so that its steps
are no noise in the misfit, and weighs the recordings by what the round before left of them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from parflow.errors import SolutionError
from parflow.model.problems import quoted
from parflow.model.variation import shown_values
from parflow.studies.fitting import misfit
from parflow.studies.fitting.problem import Problem
from parflow.studies.members import Effort, Outcome

Runs = Callable[[list[tuple[np.ndarray, Effort | None]]], list[Outcome]]  # all at once, on the ranks
STEP = 1e-3  # of a coordinate, for derivatives
PULL = 0.1  # towards the start, over a range's width: it only decides what the data leave open
_SHIFT_SCALE = 0.2  # of the cycle, for a shift's coordinate
_MOST_ROUNDS, _MOST_TRIALS = 6, 60
_SAME_NOISE, _SAME_PLACE = 0.1, 0.05


@dataclass(slots=True)
class Point:
    x: np.ndarray  # the parameters' coordinates, and then the shifts'
    outcome: Outcome
    misses: list[np.ndarray]
    slopes: Any = None  # of all misses by x


class Search:
    def __init__(self, problem: Problem, runs: Runs, say: Callable[[str], None]) -> None:
        self.problem, self.runs, self.say = problem, runs, say
        evidence, self.count = problem.evidence, len(problem.start)
        self.clocks = list(dict.fromkeys(one.clock for one in evidence if one.clock))
        (self.first,) = runs([(problem.start, None)])
        if self.first.reason:
            raise SolutionError(f"the fit cannot start from {self._shown(problem.start)}: {self.first.reason}")
        misfit.check_against_the_start(evidence, values := self.first.values)
        by_clock = [[one for one in evidence if one.clock == clock] for clock in self.clocks]
        self.shift_scales = _SHIFT_SCALE * np.array([values[own[0].number].length for own in by_clock])
        shifts = [misfit.best_shift(own, values, {}) for own in by_clock]
        bounds, endless = problem.bounds, np.full(len(self.clocks), np.inf)
        self.start = np.r_[bounds.coordinates(problem.start), shifts / self.shift_scales]
        self.low, self.high = (
            np.r_[bounds.coordinates(bounds.low), -endless],
            np.r_[bounds.coordinates(bounds.high), endless],
        )
        self.widths = np.r_[bounds.widths, np.full(len(self.clocks), 1 / _SHIFT_SCALE)]
        self.noises = np.array([misfit.first_noise(one) for one in evidence])
        self.best = self.latest = self._point(self.start, self.first)
        self.effort: Effort | None = None
        self.steps, self.converged = 0, False
        self.obstacle = ""  # why a trial of this round failed

    def _shown(self, values: np.ndarray) -> str:
        return shown_values(self.problem.recipe.parameters, values)

    def values(self, x: np.ndarray) -> np.ndarray:
        return self.problem.bounds.values(x[: self.count])

    def shifts(self, x: np.ndarray) -> misfit.Shifts:
        return dict(zip(self.clocks, (x[self.count :] * self.shift_scales).tolist(), strict=True))

    def _point(self, x: np.ndarray, outcome: Outcome) -> Point:
        if outcome.reason:
            return Point(x, outcome, [np.nan * one.values for one in self.problem.evidence])
        return Point(x, outcome, misfit.misses(self.problem.evidence, outcome.values, self.shifts(x)))

    @property
    def weights(self) -> np.ndarray:
        return np.repeat(1 / self.noises, [len(one.values) for one in self.problem.evidence])

    def _at(self, x: np.ndarray) -> Point:
        for known in self.best, self.latest:
            if np.allclose(x, known.x, 0, 1e-13):
                return known
        self.latest = self._point(x, self.runs([(self.values(x), self.effort)])[0])
        self.obstacle = self.latest.outcome.reason or self.obstacle
        return self.latest

    def _slopes(self, point: Point) -> np.ndarray:
        """A column for each coordinate. Where a step fails, it is taken the other way."""
        steps = np.minimum(STEP, self.widths / 4) * np.where(self.high - point.x < point.x - self.low, -1, 1)
        here, columns = np.concatenate(point.misses), dict[int, np.ndarray]()
        for way in 1, -1:
            moved = {
                k: point.x + way * steps * (np.arange(len(steps)) == k) for k in range(len(steps)) if k not in columns
            }
            moved = {k: x for k, x in moved.items() if self.low[k] <= x[k] <= self.high[k]}
            outcomes = iter(
                self.runs([(self.values(x), point.outcome.effort) for k, x in moved.items() if k < self.count])
            )
            for k, x in moved.items():
                there = self._point(x, next(outcomes) if k < self.count else point.outcome)
                if np.isfinite(column := (np.concatenate(there.misses) - here) / (way * steps[k])).all():
                    columns[k] = column
            if len(columns) == len(steps):
                return np.transpose([columns[k] for k in range(len(steps))])
        name = self.problem.recipe.parameters[min(set(range(len(steps))) - set(columns))].name
        raise SolutionError(
            f"at {self._shown(self.values(point.x))}, every run with a slightly other {quoted(name)} fails."
        )

    def _solve(self, tolerance: float) -> bool:
        from scipy.optimize import least_squares

        self.obstacle = ""
        weights, origin = self.weights, self.best.x - 1  # SciPy takes the size of its first step from that of x

        def residuals(x: np.ndarray) -> np.ndarray:
            point = self._at(x + origin)
            return np.r_[weights * np.concatenate(point.misses), PULL * (point.x - self.start) / self.widths]

        def jacobian(x: np.ndarray) -> np.ndarray:
            if (point := self._at(x + origin)).slopes is None:
                point.slopes = self._slopes(point)
                self.say(f"step {self.steps}: {self._shown(self.values(point.x))}; {self._misfit_text(point)}")
                self.steps += 1
            self.best = point
            return np.r_[weights[:, None] * point.slopes, np.diag(PULL / self.widths)]

        bounds = self.low - origin, self.high - origin
        start = np.clip(np.ones(len(origin)), *bounds)
        return least_squares(
            residuals,
            start,
            jacobian,
            bounds,
            ftol=tolerance,
            xtol=tolerance**0.5 / 30,
            gtol=None,
            max_nfev=_MOST_TRIALS,
        ).success

    def _misfit_text(self, point: Point) -> str:
        sizes = [misfit.rms(one.values) or misfit.first_noise(one) for one in self.problem.evidence]
        worst = max(misfit.rms(miss) / size for miss, size in zip(point.misses, sizes, strict=True))
        return f"largest RMS misfit {100 * worst:.3g} %"

    def _judge_noises(self) -> None:
        evidence, total = self.problem.evidence, len(self.weights)
        pairs = zip(evidence, self.best.misses, strict=True)
        self.noises = np.array([misfit.noise(one, miss, len(self.start) * len(miss) / total) for one, miss in pairs])

    def run(self) -> None:
        self._solve(1e-3)
        for _ in range(_MOST_ROUNDS):
            self._judge_noises()
            before, noises, self.effort = self.best.x, self.noises, self.best.outcome.effort
            is_solved = self._solve(1e-6)
            self._judge_noises()
            has_moved = abs(self.best.x - before).max() > _SAME_PLACE
            if has_moved and not (own := self.runs([(self.values(self.best.x), None)])[0]).reason:
                remeshed = self._point(self.best.x, own)
                remeshed.slopes = self._slopes(remeshed)
                self.best = self.latest = remeshed
            if not is_solved or (not has_moved and np.ptp(np.log(self.noises / noises)) < _SAME_NOISE):
                break
        self.converged = is_solved
