"""The [[parameter]] tables."""

import re
from dataclasses import dataclass, replace
from typing import Any

from parflow.formats.tables.quantities import to_si, unit_in
from parflow.formats.tables.units import factor
from parflow.model.problems import Problems
from parflow.model.variation import Parameter
from parflow.studies.reading import keys, spreads
from parflow.studies.reading.entries import Entry, noting
from parflow.studies.reading.subject import Override, Subject

_KEYS = ("name", "set", "scale", *spreads.KEYS, "start")
_VALUES = ("range", "values", "mean", "median", "start")
_USUAL_SD = 0.1  # of the mean


@dataclass(slots=True)
class Written:
    """A parameter as its entry gives it. Its targets follow once there is a case."""

    entry: Entry
    parameter: Parameter
    spread: spreads.Spread
    reaches: dict[Override, list[keys.Reach]]  # by key
    size: float = 0.0  # of its numbers that have a unit

    @property
    def every_reach(self) -> list[keys.Reach]:
        return [reach for own in self.reaches.values() for reach in own]

    @property
    def sets_a_count(self) -> bool:
        columns = (reach.column for reach in self.every_reach if not self.parameter.scales)
        return any(column.endswith((".cells", ".cycles", ".gauss_points")) for column in columns)

    def overrides(self, value: float) -> list[Override]:
        """That set it to this. A number has a unit if its author's have, because a bare one is doubted sooner."""
        setting = self.parameter.setting(value)
        setting = f"{setting!r} {self.parameter.unit}" if _written_unit(self.entry) else setting
        return [key._replace(value=setting) for key in self.reaches if not self.parameter.scales]


def _keys_of(entry: Entry, way: str) -> list[Override]:
    return [Override(key, keys.OTHER_MARK, entry.place(way)) for key in entry.texts(way)] if way in entry else []


def _with_units(entry: Entry) -> list[str]:
    items = (item for key in _VALUES if key in entry for item in entry.items(key))
    return [item for item in items if isinstance(item, str) and unit_in(item)]


def _written_unit(entry: Entry) -> str:
    return next((re.sub(r"^/ *", "1/", unit_in(item) or "") for item in _with_units(entry)), "")


def _word(value: Any) -> str | bool:
    return {"true": True, "false": False}.get(text := str(value).strip().lower(), text)


def _read_one(entry: Entry, subject: Subject, before: list[Override], after: list[Override]) -> Written:
    """Between the keys that other parameters set."""
    scales, way = "scale" in entry, "scale" if "scale" in entry else "set"
    others, own = (before + after, []) if scales else (before, after), _keys_of(entry, way)
    reaches = {key: keys.reach_of(subject, key, *others) for key in own}
    units = {reach.unit for found in reaches.values() for reach in found}
    if None in units and (scales or "values" not in entry):
        raise entry.error(way, "this is a choice of words, so it takes set and a list of values.")
    if len(units) > 1 and not scales:
        raise entry.error(way, "one value cannot set these keys, because their units differ.")
    parameter = Parameter(entry.name(own[0].key), [key.key for key in own], scales, [])
    if (unit := "" if scales else units.pop()) is None:
        words = tuple(map(_word, entry.items("values")))
        return Written(entry, replace(parameter, words=words), spreads.read_spread(entry, "", len(words)), reaches)
    numbers = {key: entry.numbers(key, unit) for key in (*_VALUES, "sd") if key in entry}
    shown = _written_unit(entry) or unit
    size = max((abs(to_si(item, unit)) for item in _with_units(entry)), default=0.0)
    for key in numbers:
        entry.refuse_bare(key, unit, shown, size * (_USUAL_SD if key == "sd" else 1))
    parameter = replace(parameter, unit=unit, shown_unit=shown, shown_size=factor(shown, unit))
    return Written(entry, parameter, spreads.read_spread(entry, unit), reaches, size)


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
