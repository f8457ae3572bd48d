"""The [[parameter]] tables, and the case that they vary."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from parflow.errors import InputError
from parflow.formats.tables.quantities import unit_in
from parflow.formats.tables.units import factor
from parflow.model.case import Case
from parflow.model.checks import require_sound
from parflow.model.problems import Problems, quoted
from parflow.model.summary import summarise
from parflow.model.variation import Parameter, varied
from parflow.studies.reading import keys, spreads
from parflow.studies.reading.entries import Entry, noting
from parflow.studies.reading.subject import Override, Subject

_KEYS = ("name", "set", "scale", *spreads.KEYS, "start")


@dataclass(slots=True)
class Written:
    """A parameter as its entry gives it. Its targets follow once there is a case."""

    entry: Entry
    parameter: Parameter
    spread: spreads.Spread
    reaches: list[tuple[Override, list[keys.Reach]]]


def _keys_of(entry: Entry, way: str) -> list[Override]:
    return [Override(key, keys.OTHER_MARK, entry.place(way)) for key in entry.texts(way)] if way in entry else []


def _shown_unit(entry: Entry, si: str) -> dict[str, str | float]:
    written = (
        item for key in ("range", "values", "mean", "median", "start") if key in entry for item in entry.items(key)
    )
    unit = next(filter(None, (unit_in(item) for item in written if isinstance(item, str))), si)
    return {"shown_unit": unit, "shown_size": factor(unit, si)}


def _read_one(entry: Entry, subject: Subject, before: list[Override], after: list[Override]) -> Written:
    """Between the keys that other parameters set."""
    scales = "scale" in entry
    own = _keys_of(entry, "scale" if scales else "set")
    reaches = [
        (key, keys.reach_of(subject, key, *((before + after, []) if scales else (before, after)))) for key in own
    ]
    units = {reach.unit for _, found in reaches for reach in found}
    if None in units and (scales or "values" not in entry):
        raise entry.error(
            "scale" if scales else "set", "this is a choice of words, so it takes set and a list of values."
        )
    if len(units) > 1 and not scales:
        raise entry.error("set", "one value cannot set these keys, because their units differ.")
    unit, words = "" if scales else units.pop(), entry.items("values") if "values" in entry else []
    words = [word if isinstance(word, bool) else str(word).strip().lower() for word in words if unit is None]
    words = [{"true": True, "false": False}.get(str(word), word) for word in words]
    spread = spreads.read_spread(entry, unit or "", len(words))
    parameter = Parameter(entry.name(own[0].key), [key.key for key in own], scales, [], unit or "", words=tuple(words))
    return Written(entry, parameter if words else replace(parameter, **_shown_unit(entry, unit or "")), spread, reaches)  # type: ignore[arg-type]


def read_parameters(entries: list[Entry], subject: Subject, problems: Problems) -> list[Written]:
    sets: dict[int, list[Override]] = {}
    for number, entry in enumerate(entries):
        with noting(problems):
            entry.only(_KEYS)
            if ("set" in entry) == ("scale" in entry):
                raise entry.error("scale", 'give one of set and scale, as in scale = "vessel.*.e_inf".')
            sets[number] = _keys_of(entry, "set")
    found = []
    for number in sets:
        before, after = ([key for k in sets if side * (k - number) > 0 for key in sets[k]] for side in (-1, 1))
        with noting(problems):
            found.append(_read_one(entries[number], subject, before, after))
    return found


def _case_at(
    subject: Subject, written: list[Written], values: np.ndarray, tolerance: float
) -> tuple[Case, list[Parameter], list[str]]:
    problems, parameters = Problems(), []
    sets = [
        key._replace(value=one.parameter.setting(_whole_if_a_count(one, value)))
        for one, value in zip(written, values, strict=True)
        for key, _ in one.reaches
        if not one.parameter.scales
    ]
    case = subject.load(sets, problems)
    case = subject.made_periodic(case, tolerance, [key for one in written for key in one.parameter.keys])
    for one in written:
        for key, reaches in one.reaches if one.parameter.scales else ():
            keys.check_scaling(case, key, keys.targets_of(reaches, case, True), problems)
        every = [reach for _, reaches in one.reaches for reach in reaches]
        parameters.append(replace(one.parameter, targets=keys.targets_of(every, case, one.parameter.scales)))
    return case, parameters, problems.warnings + summarise(varied(case, parameters, values)).warnings


def _whole_if_a_count(one: Written, value: float) -> float:
    return round(value) if is_a_count(one) else value


def is_a_count(one: Written) -> bool:
    return any(reach.column.endswith((".cells", ".cycles", ".gauss_points")) for _, own in one.reaches for reach in own)


def sound_case(
    subject: Subject, written: list[Written], candidates: Iterable[np.ndarray], tolerance: float, problems: Problems
) -> tuple[Case, list[Parameter], np.ndarray]:
    """The case to vary, and the parameters with their targets, from the first candidate values that are sound."""
    first = None
    for values in candidates:
        try:
            case, parameters, warnings = _case_at(subject, written, values, tolerance)
        except InputError as error:
            first = first or (error, values)
            continue
        problems.warnings += warnings
        return case, parameters, values
    assert first
    if str(first[0]).startswith(written[0].entry.file):
        raise first[0]
    shown = ", ".join(
        f"{one.parameter.name} = {one.parameter.shown(x)}" for one, x in zip(written, first[1], strict=True)
    )
    raise InputError(f"{written[0].entry.place()}: the case cannot run with {shown}: {first[0]}")


def warn_of_ends(
    case: Case,
    parameters: list[Parameter],
    written: list[Written],
    usual: np.ndarray,
    ends: np.ndarray,
    problems: Problems,
) -> None:
    """`ends` are [lowest | highest, parameter]."""
    for number, parameter in enumerate(parameters):
        for end in dict.fromkeys(ends[:, number].tolist()):
            try:
                require_sound(varied(case, parameters, np.where(np.arange(len(usual)) == number, end, usual)))
            except InputError as error:
                reason = str(error).split("\n")[:2][-1].strip()
                problems.warn(
                    written[number].entry.place(),
                    f"runs will fail where {quoted(parameter.name)} is {parameter.shown(end)}: {reason}",
                )
