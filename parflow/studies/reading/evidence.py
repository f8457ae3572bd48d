"""What a fit is to match: the targets and recordings of the [[measure]] tables."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from parflow.formats.recordings import read_recording
from parflow.formats.tables.quantities import unit_in
from parflow.formats.tables.units import factor
from parflow.model.problems import Problems, quoted, suggestion
from parflow.model.study import Measure
from parflow.results.clinical import SI
from parflow.studies.reading.entries import Entry, noting
from parflow.studies.reading.measures import FIT_KEYS, Asked

_USUAL_SD = 0.02  # of a measurement


@dataclass(frozen=True, slots=True)
class Evidence:
    number: int  # of its measure
    measure: Measure
    entry: Entry
    values: np.ndarray
    time: np.ndarray | None = None  # a target has none
    sd: float | None = None
    bare: tuple[str, ...] = ()  # what was taken as SI for want of a unit: "time", or the quantity
    shift: float = 0.0  # added to its times
    clock: str = ""  # the name of the measure whose fitted shift is added too
    file: Path | None = None


def _recorded(entry: Entry, evidence: Evidence, si: str, problems: Problems) -> Evidence:
    written, quantity, units = entry.get("data"), evidence.measure.quantity, {}
    for key, column, own in ("time_unit", "time", "s"), ("unit", quantity, si):
        if key in entry:
            units[column] = entry.text(key)
            with entry.reading(key):
                factor(units[column], own)
    source: Any
    if hasattr(written, "keys"):  # a dictionary of columns, or a DataFrame
        source = {key: np.asarray(written[key]) for key in written.keys()}  # noqa: SIM118
    else:
        source = entry.folder / (written if isinstance(written, os.PathLike) else entry.text("data"))
    column = entry.text("column", "")
    with entry.reading("data"):
        site = evidence.measure.sites[0]
        time, values, bare, unit = read_recording(source, site, quantity, si, column, units, problems.warnings)
    entry.refuse_bare("sd", si, unit, _USUAL_SD * float(abs(values).max()))
    return replace(evidence, values=values, time=time, bare=bare, file=source if isinstance(source, Path) else None)


def _shifted(entry: Entry, evidence: Evidence, leaders: list[str]) -> Evidence:
    shift = entry.get("shift", False)
    if isinstance(shift, bool):
        return replace(evidence, clock=evidence.measure.name * shift)
    if shift in leaders:
        return replace(evidence, clock=shift)
    if isinstance(shift, str) and unit_in(shift) is None:
        raise entry.error(
            "shift",
            f'shift must be true, a time such as "20 ms", or the name of a recording that has shift = true, '
            f"not {quoted(shift)}.{suggestion(shift, leaders)}",
        )
    return replace(evidence, shift=entry.number("shift", "s"))


def _read_one(number: int, asked: Asked, leaders: list[str], problems: Problems) -> Evidence:
    (entry, measure), si = asked, SI[asked.measure.quantity].name
    own = [key for key in FIT_KEYS if key != "target"] if measure.samples else ["target", "sd"]
    for key in FIT_KEYS:
        if key in entry and key not in own:
            way = "a waveform, which takes data" if measure.samples else "one number, which takes a target"
            raise entry.error(key, f"{measure.quantity} is {way}, and no {key}.")
    sd = entry.number("sd", si, is_positive=True) if "sd" in entry else None
    evidence = Evidence(number, measure, entry, np.zeros(0), sd=sd)
    if measure.samples:
        return _shifted(entry, _recorded(entry, evidence, si, problems), leaders)
    target = entry.number("target", si)
    entry.refuse_bare("sd", si, unit_in(str(entry.get("target"))) or "", _USUAL_SD * target)
    if not (target or sd):
        raise entry.error("target", "a target of zero needs an sd, to say how near is near enough.")
    return replace(
        evidence, values=np.array([target]), bare=(measure.quantity,) * (not unit_in(str(entry.get("target"))))
    )


def _from_its_middle(one: Evidence, all_of_them: list[Evidence]) -> Evidence:
    """A clock that is fitted turns about there, so that a change of the period does not spin it."""
    times = [other.time for other in all_of_them if one.clock and other.clock == one.clock and other.time is not None]
    return replace(one, shift=-float(np.median(np.concatenate(times)))) if times else one


def read_evidence(asked: list[Asked], problems: Problems) -> list[Evidence]:
    leaders, found = [one.measure.name for one in asked if one.entry.values.get("shift") is True], []
    for number, one in enumerate(asked):
        if any(key in one.entry for key in FIT_KEYS):
            with noting(problems):
                found.append(_read_one(number, one, leaders, problems))
    if not (found or problems.errors):
        problems.error(
            asked[0].entry.place(), 'a fit needs a measure with target = "120 mmHg" or data = "recording.csv".'
        )
    return [_from_its_middle(one, found) for one in found]
