"""Runs one variant of a case, and takes its measures."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from parflow.errors import CaseWarning, InputError, ParflowError
from parflow.model.case import Case
from parflow.model.division import Division
from parflow.model.problems import quoted
from parflow.model.study import PULSE_WAVE, Measure, Recipe
from parflow.model.variation import varied
from parflow.parallel.pool import Pause
from parflow.parallel.team import Team
from parflow.results.cautions import warn_of_samples
from parflow.results.gauge import row_of, table_of
from parflow.results.held import HeldResult
from parflow.results.measures import Cycle
from parflow.results.pulse_wave import PulseWave, wave_between
from parflow.results.study.ledger import FACTS
from parflow.run.in_memory import run_in_memory


class Curve(NamedTuple):
    """A waveform over the last cycle, or over the whole of a run that has none."""

    time: np.ndarray  # from the start of that
    values: np.ndarray
    length: float
    repeats: bool

    def __call__(self, time: np.ndarray) -> np.ndarray:
        from scipy.interpolate import CubicSpline

        return CubicSpline(self.time, self.values)(time % self.length if self.repeats else time)


class Effort(NamedTuple):
    """What a run chooses in steps, and a derivative must hold fixed."""

    mesh: Division
    cycles: int


class Outcome(NamedTuple):
    """One that failed has only a reason."""

    values: Sequence[Any] = ()  # a number or a Curve for each measure
    facts: dict[str, float] = {}
    effort: Effort | None = None
    warnings: Sequence[str] = ()
    reason: str = ""


def probed(case: Case, measures: list[Measure]) -> Case:
    """It records only what is measured. Its own positions come first, for they give the wall's loss."""
    sites = [site for one in measures if one.table in ("vessels", PULSE_WAVE) for site in one.sites]
    others = {one.sites[0][0] for one in measures if one.table == "elements"}.difference(case.elements.name.tolist())
    own = list(case.output.positions)
    positions = own + sorted({position for _, position in sites}.difference(own))
    probes = None if others else list(dict.fromkeys(name for name, _ in sites))  # else a coronary bed has no parts
    return replace(case, output=replace(case.output, probes=probes, positions=positions, cycles=1, fields=None))


def _measured(result: HeldResult, measures: list[Measure], along: int) -> list[Any]:
    cycle = Cycle.last_of(result)
    table = cache(lambda name, position, flow: table_of(result, name, position, flow, along))

    @cache
    def wave(*sites: tuple[str, float]) -> PulseWave:
        try:
            found = wave_between(result, list(sites))
        except InputError as error:
            found = PulseWave(np.nan, np.nan, np.nan, np.nan, [str(error)])
        for doubt in found.doubts:
            warnings.warn(doubt, CaseWarning, stacklevel=1)
        return found

    def value_of(measure: Measure) -> Any:
        (name, position), quantity = measure.sites[0], measure.quantity
        if measure.table == PULSE_WAVE:
            return getattr(wave(*measure.sites), quantity.replace("pwv", "velocity"))
        if not measure.samples:
            if np.isnan(value := row_of(table(measure.table, position, measure.flow), name).get(quantity, np.nan)):
                warnings.warn(f"{quoted(name)} has no {quantity} in this run.", CaseWarning, stacklevel=1)
            return value
        trace = result.waveform(name, position) if measure.table == "vessels" else result.element(name)
        start = (result.attributes["cycles"] - 1) * cycle.length if cycle.is_whole else 0.0
        return Curve(cycle.time - start, getattr(trace, quantity)[cycle.samples], cycle.length, cycle.is_whole)

    warn_of_samples(result)
    return [value_of(measure) for measure in measures]


class Runner(NamedTuple):
    group: Team
    recipe: Recipe  # on the group's first rank
    say: Callable[[str], None]

    def _run(self, values: np.ndarray, pause: Pause, effort: Effort | None) -> Outcome:
        case: Any = None
        with self.group.together():
            if self.group.leads:
                case = varied(self.recipe.case, self.recipe.parameters, values)
                along, case = len(case.output.positions), probed(case, self.recipe.measures)
                if effort and case.run.tolerance and case.run.cycles:
                    case.run.tolerance, case.run.cycles = None, effort.cycles
        result = run_in_memory(self.group, case, pause, self.say, effort.mesh if effort else None)
        if result is None:
            return Outcome()
        facts = {key: float(result.attributes[key]) for key in FACTS}
        return Outcome(
            _measured(result, self.recipe.measures, along), facts, Effort(result.division, int(facts["cycles"]))
        )

    def __call__(self, values: np.ndarray, pause: Pause, effort: Effort | None = None) -> Outcome:
        """Collective in the group, whose first rank gets the outcome."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", CaseWarning)
            try:
                outcome = self._run(values, pause, effort)
            except ParflowError as error:
                return Outcome(reason=str(error))
            except Exception as error:
                if self.group.size > 1:  # its other ranks do not know of it
                    raise
                return Outcome(reason=f"parflow itself failed, with {type(error).__name__}: {error}")
        return outcome._replace(warnings=list(dict.fromkeys(str(one.message) for one in caught)))
