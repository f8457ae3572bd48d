"""A measured waveform, as people save it: at any times, beside other signals, and with gaps."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from parflow.errors import InputError
from parflow.formats.schema import WAVEFORMS
from parflow.formats.tables.headings import Heading, Schema
from parflow.formats.tables.quantities import to_si, unit_in
from parflow.formats.tables.spreadsheet import read_table
from parflow.formats.tables.table import Table
from parflow.formats.tables.text import folded
from parflow.formats.tables.totals import drop_totals
from parflow.formats.tables.units import factor, is_unit
from parflow.model.origins import Origin
from parflow.model.problems import Problems, quoted, several

_GAPS = ("nan", "na", "n/a", "#n/a", "null", "none", "-", "--")
_ALIASES = {"area": "a, lumen area", "volume": "v, vol", "pressure": "bp, abp, art, pres, press"}
_BY_UNIT = 1000  # the rank of a column that only its unit tells


class Recording(NamedTuple):
    time: np.ndarray
    values: np.ndarray
    bare: tuple[str, ...]  # the columns that were taken as SI for want of a unit
    unit: str  # of the quantity's column


@dataclass(frozen=True)
class _Signals(Schema):
    """A column of any name will do, if its unit is one of the quantity."""

    quantity: str = ""
    column: str = ""  # the heading of the one to take

    def read(self, heading: str, has_ends: bool = False) -> Heading:
        found, si = super().read(heading, has_ends), self.units[self.quantity] or ""
        if self.column and folded(self.column) in (folded(heading), folded(found.name)):
            return found._replace(key=self.quantity, rank=0)
        for key, unit in (self.quantity, si), ("time", "s"):
            if not found.key and found.unit and is_unit(found.unit, unit, only_own=True):
                found = found._replace(key=key, rank=_BY_UNIT)
        return found._replace(key=None) if self.column and found.key == self.quantity else found


def _table(source: Path | dict[str, object], quantity: str, si: str, column: str, problems: Problems) -> Table:
    usual = WAVEFORMS[quantity].aliases[quantity] if quantity in WAVEFORMS else ""
    names = ", ".join(filter(None, [column.replace(",", " "), usual, _ALIASES.get(quantity)]))
    aliases = {
        "time": "t, times, elapsed time, timestamp, time stamp, zeit",
        quantity: names,
        "site": "vessel, element",
    }
    units = {"time": "s", quantity: si, "site": None, "position": None}
    schema = _Signals(units, aliases, has_spare_columns=True, quantity=quantity, column=column)
    if isinstance(source, Path):
        table = read_table(source, schema, problems, bare=None if column else ("time", quantity))
    else:
        columns = {key: values for key, values in source.items() if schema.read(str(key)).key}
        table = Table.of_columns(columns or {"site": []}, schema, Origin("the recording, row"), problems)
    if any("is given twice" in error for error in problems.errors):
        raise InputError(f'{problems.errors[0]} Choose the {quantity} by its heading, with column = "...".')
    if not {"time", quantity} <= set(table.columns):
        raise InputError(f"{table.heading}: a recording needs the columns time and {column or quantity}.")
    return table


def _keep_the_site(table: Table, name: str, position: float, problems: Problems) -> None:
    """Of a table that has several below each other, as an export does."""
    for key, wanted in ("site", name), ("position", position):
        cells = table.texts(key, problems)
        if "site" in table.columns and len(kinds := list(dict.fromkeys(cells.tolist()))) > 1:
            fitting = [text for text in kinds if text == wanted or (key == "position" and _is_near(text, position))]
            if not fitting:
                some = ", ".join(map(quoted, kinds[:5])) + ", ..." * (len(kinds) > 5)
                raise InputError(f"{table.heading}: it has several {key}s ({some}), and none is {quoted(wanted)}.")
            table.keep(np.flatnonzero(np.isin(cells, fitting)))


def _is_near(text: str, position: float) -> bool:
    return unit_in(text) == "" and abs(to_si(text, "", decimal_mark="," if "," in text else ".") - position) < 1e-6


def read_recording(
    source: Path | dict[str, object],
    site: tuple[str, float],
    quantity: str,
    si: str,
    column: str,
    units: dict[str, str],
    warnings: list[str],
) -> Recording:
    """`units` are those of the columns, "time" and the quantity, whose headings have none."""
    problems, found, bare = Problems(), [], []
    table = _table(source, quantity, si, column, problems)
    drop_totals(table, ("time",), lambda row: unit_in(str(table.columns["time"][row])) is not None, problems)
    _keep_the_site(table, *site, problems)
    for key, own in ("time", "s"), (quantity, si):
        heading, cells = table.headings[key], table.columns[key]
        if cells.dtype.kind == "T":
            cells[np.isin(np.strings.lower(cells), _GAPS)] = ""
        if (
            heading.unit
            and key in units
            and is_unit(heading.unit, own)
            and factor(heading.unit, own) != factor(units[key], own)
        ):
            problems.error(
                table.heading, f"{quoted(heading.name)} is in {quoted(heading.unit)}, not {quoted(units[key])}."
            )
        table.headings[key] = heading._replace(unit=heading.unit or units.get(key, ""))
        found.append(table.numbers(key, problems))
        bare += [key] * bool(table.count and not any(one.unit for _, one in table.origin.sources.get(key, [])))
    problems.raise_errors("recording")
    is_whole = np.isfinite(found[0] + found[1])
    if is_whole.sum() < 2:
        raise InputError(f"{table.heading}: a recording needs two or more rows of time and {quantity}.")
    if not is_whole.all():
        place = table.origin.place(int(is_whole.argmin()))
        problems.warn(place, f"{several((~is_whole).sum(), 'row')} without a time or a {quantity} will not count.")
    steps = np.diff(found[0][is_whole])
    if 0 < (steps < 0).sum() < len(steps) / 2:
        place = table.origin.place(int(np.flatnonzero(is_whole)[1 + (steps < 0).argmax()]))
        problems.warn(place, "the time starts again here. All rows count as beats of one signal; is that so?")
    warnings += problems.warnings
    return Recording(found[0][is_whole], found[1][is_whole], tuple(bare), table.headings[quantity].unit)
