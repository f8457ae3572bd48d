"""The cycles of a run, and which of them are recorded together."""

import math
from dataclasses import dataclass

import numpy as np

from parflow.model.case import Case, duration_of, period_of

_SLACK = 1e-9  # times that agree to this are the same time


@dataclass(frozen=True, slots=True)
class Schedule:
    """Cycles count from 0. The last may be cut short by t_end; without a period there is one."""

    period: float | None
    end: float
    kept: int | None  # None keeps all
    tolerance: float | None

    @classmethod
    def of(cls, case: Case) -> "Schedule":
        kept = None if case.output.cycles == "all" else int(case.output.cycles)
        return cls(period_of(case), duration_of(case), kept, case.run.tolerance)

    @property
    def whole_cycles(self) -> int:
        return math.floor(self.end / self.period + _SLACK) if self.period else 0

    @property
    def cycles(self) -> int:
        return max(1, math.ceil(self.end / self.period - _SLACK)) if self.period else 1

    def start_of(self, cycle: int) -> float:
        return self.end if cycle >= self.cycles else cycle * (self.period or 0.0)

    def window(self, cycle: int) -> range:
        """The cycles recorded together with this one.

        The last window is the result. With a tolerance any full window may turn out to be.
        """
        first_kept = max(0, self.whole_cycles - self.kept) if self.kept else 0
        if cycle >= first_kept:
            return range(first_kept, self.cycles)
        if self.tolerance and self.kept:
            first = cycle - (cycle - first_kept) % self.kept
            if first >= 0:
                return range(first, first + self.kept)
        return range(cycle, cycle + 1)

    def may_stop_after(self, cycle: int) -> bool:
        window = self.window(cycle)
        return self.kept is None or (cycle == window[-1] and len(window) >= self.kept)

    def sample_count(self, cycles: range, interval: float, with_end: bool = False) -> int:
        intervals = (self.start_of(cycles.stop) - self.start_of(cycles.start)) / interval
        intervals = min(intervals, 1e18)
        return math.floor(intervals + _SLACK) + 1 if with_end else max(1, math.ceil(intervals - _SLACK))

    def sample_times(self, cycles: range, interval: float, with_end: bool = False) -> np.ndarray:
        steps = np.arange(self.sample_count(cycles, interval, with_end))
        times = self.start_of(cycles.start) + steps * interval
        if self.period:  # with a tolerance any cycle's end may be the run's, and rounding must not miss it
            boundaries = np.rint(times / self.period) * self.period
            times = np.where(abs(times - boundaries) < _SLACK * interval, boundaries, times)
        return np.minimum(times, self.start_of(cycles.stop))
