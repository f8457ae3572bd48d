"""The case of a study, with the study's settings."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parflow.errors import InputError
from parflow.formats.assemble import assemble, interpret
from parflow.formats.hdf5 import draft_of
from parflow.formats.loading import locate, overridden
from parflow.formats.recognition import reader_of
from parflow.model.case import Case, period_of
from parflow.model.columns import given
from parflow.model.graph import all_reach
from parflow.model.linear import LinearNetwork
from parflow.model.problems import Problems
from parflow.model.settling import settled
from parflow.model.timing import default_step
from parflow.studies.reading.entries import Entry
from parflow.studies.reading.measures import Asked

MOST_CYCLES = 100
_STEADY_CYCLES, _STEADY_SAMPLES = 10, 100  # a steady case is given cycles: so many in its t_end, of so many samples


class Aim(NamedTuple):
    tolerance: float
    has_waveforms: bool

    @classmethod
    def of(cls, tolerance: float, asked: list[Asked]) -> "Aim":
        return cls(tolerance, any(one.measure.samples for one in asked))


class Override(NamedTuple):
    key: str
    value: Any
    place: str


def _settings(entry: Entry, values: Mapping[str, Any], above: tuple[str, ...] = ()) -> Iterator[Override]:
    """TOML reads run.dt without quotes as a table in a table."""
    for key, value in values.items():
        if isinstance(value, Mapping) and (above or "." not in key):
            yield from _settings(entry, value, (*above, key))
            continue
        is_file = isinstance(value, str) and Path(value).suffix and os.path.isfile(entry.folder / value.split("#")[0])
        value = os.path.abspath(entry.folder / value) if is_file else value
        yield Override(".".join((*above, key)), value, entry.place(*above, key))


class Subject:
    def __init__(self, top: Entry) -> None:
        written, entry = top.get("case"), top.table("settings")
        self.settings = list(_settings(entry, entry.values))
        if isinstance(written, Case):
            self.source: Case | Path = written
            return
        name = os.fspath(written) if isinstance(written, os.PathLike) else top.text("case")
        with top.reading("case"):
            is_beside = os.path.isfile(path := top.folder / name) or os.path.isfile(path / "case.toml")
            self.source = locate(path if is_beside or "/" in name or "." in name else name)

    def load(self, overrides: list[Override], problems: Problems, is_checked: bool = True) -> Case:
        """These come after the settings, and later ones win."""
        source, last = self.source, dict[str, Override]()
        for one in *self.settings, *overrides:
            last.pop(one.key, None)  # a key that comes again takes its later turn
            last[one.key] = one
        draft = draft_of(source) if isinstance(source, Case) else reader_of(source)(source, problems)
        values = {key: one.value for key, one in last.items()}
        draft = overridden(draft, values, problems, {key: one.place for key, one in last.items()})
        return assemble(draft, problems) if is_checked else interpret(draft, problems)

    def made_periodic(self, case: Case, aim: Aim, varied_keys: list[str], problems: Problems) -> Case:
        """Run from the periodic start to a tolerance, but for what the study's author has chosen."""
        chosen, run = {*varied_keys, *(one.key for one in self.settings)}, replace(case.run)
        can_start, is_timed = _has_a_periodic_start(case), "run.t_end" in chosen
        if not period_of(case):
            if is_timed or aim.has_waveforms or not can_start:
                problems.warn(case.file, "nothing in it has a period, so measures are of the whole run from its start.")
                return case
            run.dt = run.dt or (default_step(case) if run.follows_dt else None)
            run.period = max((run.t_end or 0.0) / _STEADY_CYCLES, _STEADY_SAMPLES * case.output.sample)
        if run.start == "rest" and "run.start" not in chosen and can_start:
            run.start = "periodic"
        if not is_timed and "run.tolerance" not in chosen:
            run.tolerance = run.tolerance or aim.tolerance
        if not is_timed and "run.cycles" not in chosen and (run.tolerance or "run.tolerance" in varied_keys):
            run.cycles, run.t_end = max(run.cycles or 0, MOST_CYCLES), None
        return replace(case, run=run)


def _has_a_periodic_start(case: Case) -> bool:
    profiles = case.profiles
    if (
        not case.elements.are_linear
        or given(np.r_[profiles.initial_area, profiles.initial_flow, profiles.initial_pressure]).any()
    ):
        return False
    try:
        with np.errstate(all="ignore"):
            case = settled(case, Problems())
            return all_reach(case, LinearNetwork(case).drains())
    except InputError:
        return False
