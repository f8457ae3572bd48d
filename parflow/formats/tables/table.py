"""A table as it was written: columns of text or of values, with their units and row numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from parflow.errors import InputError
from parflow.formats.tables.headings import Heading, Schema
from parflow.formats.tables.quantities import is_ambiguous, to_si, unit_in
from parflow.formats.tables.units import factor
from parflow.model.columns import texts
from parflow.model.origins import Origin, Source, Style
from parflow.model.problems import Problems, printable, quoted

_MOST_COMPLAINTS = 1000  # per column; parsing a million wrong cells one by one tells nobody more


class Change(NamedTuple):
    """An override of some rows of a column. None empties them."""

    rows: np.ndarray
    value: Any
    place: str


def as_text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | np.number):
        raise ValueError(f"{quoted(value)} is not a name")
    text = str(value).strip()
    if re.search("[\0\ud800-\udfff]", text):
        raise ValueError(f"{quoted(text)} has a character that cannot be stored")
    return text


def is_blank(value: Any) -> bool:
    return (
        value is None or (isinstance(value, str) and not value.strip()) or (isinstance(value, float) and value != value)
    )


@dataclass
class Table:
    schema: Schema
    origin: Origin
    count: int
    columns: dict[str, np.ndarray] = field(default_factory=dict)  # of strings, floats or objects
    headings: dict[str, Heading] = field(default_factory=dict)
    heading: str = ""  # its place
    decimal_mark: str | None = None
    style: Style = Style.VALUE
    sources: dict[str, Source] = field(default_factory=dict)  # of columns that another solver's file gave in its terms
    changes: dict[str, list[Change]] = field(default_factory=dict)

    def add(self, heading: Heading, values: np.ndarray, place: str, problems: Problems) -> None:
        if heading.key is None:
            problems.error(place, f"unknown key {quoted(heading.name)}.{self.schema.hint(heading.name)}")
        elif (earlier := self.headings.get(heading.key)) is not None:
            problems.error(
                place, f"{heading.key} is given twice, as {quoted(earlier.name)} and {quoted(heading.name)}."
            )
        else:
            self.columns[heading.key], self.headings[heading.key] = values, heading

    def keep(self, rows: np.ndarray) -> None:
        self.origin.numbers = rows + 1 if self.origin.numbers is None else self.origin.numbers[rows]
        self.origin.sources = {}
        self.columns, self.count = {key: column[rows] for key, column in self.columns.items()}, len(rows)
        for changes in self.changes.values():
            changes[:] = [change._replace(rows=change.rows[rows]) for change in changes]

    @classmethod
    def of_columns(cls, columns: Mapping[Any, Any], schema: Schema, origin: Origin, problems: Problems) -> "Table":
        lengths = {len(v) if isinstance(v, list | tuple) or np.ndim(v) == 1 else -1 for v in columns.values()}
        if len(lengths) != 1 or -1 in lengths:
            raise InputError(f"{origin.prefix.removesuffix(', row')}: the columns must be lists of one length.")
        table = cls(schema, origin, lengths.pop(), heading=origin.prefix.removesuffix(", row"))
        for heading, values in columns.items():
            is_typed = isinstance(values, np.ndarray) and values.dtype.kind in "fT"
            column = values if is_typed else np.fromiter(values, object, table.count)
            table.add(schema.read(str(heading)), column, table.heading, problems)
        return table

    @classmethod
    def of_rows(cls, rows: Sequence[Mapping[Any, Any]], schema: Schema, origin: Origin, problems: Problems) -> "Table":
        table = cls(schema, origin, len(rows), heading=origin.prefix)
        read = cache(schema.read)
        for row, entry in enumerate(rows):
            one = cls(schema, origin, 1)
            for heading, value in entry.items():
                one.add(read(str(heading)), np.fromiter([value], object, 1), origin.place(row), problems)
            for key, (value,) in one.columns.items():
                if key not in table.columns:
                    table.columns[key] = np.full(len(rows), None)
                    table.headings[key] = one.headings[key]._replace(unit="")
                unit = one.headings[key].unit
                table.columns[key][row] = f"{value} {unit}" if unit and not is_blank(value) else value
        return table

    def find_decimal_mark(self, comma_is_usual: bool, problems: Problems) -> None:
        """Decide from the numbers that leave no doubt, so that those like 1,234 can follow them."""
        numeric = [column for key, column in self.columns.items() if self.schema.units.get(key) is not None]
        has_commas = any((np.strings.find(column, ",") >= 0).any() for column in numeric)
        if not (has_commas or comma_is_usual):
            return
        is_settled, doubtful = False, ""
        for cell in chain.from_iterable(numeric):
            found = re.findall("[,.]", cell)
            if found and found.count(found[-1]) == 1 and not is_ambiguous(cell, found[-1]):
                is_settled = True
                if found[-1] == ",":
                    self.decimal_mark = ","
                if self.decimal_mark or not has_commas:
                    return
            elif len(found) == 1:
                doubtful = doubtful or cell
        if is_settled or not comma_is_usual:
            return
        if has_commas:
            self.decimal_mark = ","
        if doubtful:
            problems.warn(
                self.heading,
                f"the mark in {quoted(doubtful)} is read as a decimal one, and no other number confirms that. "
                "If it groups thousands, save the table without grouping.",
            )

    def changed(self, key: str) -> np.ndarray:
        return np.logical_or.reduce(
            [np.zeros(self.count, bool), *(change.rows for change in self.changes.get(key, []))]
        )

    def has(self, key: str) -> np.ndarray:
        has = self._is_written(key)
        for change in self.changes.get(key, []):
            has[change.rows] = not is_blank(change.value)
        return has

    def written(self, key: str) -> np.ndarray:
        """The cells as they are, with the overrides."""
        cells = self.columns[key].astype(object) if key in self.columns else np.full(self.count, None)
        for change in self.changes.get(key, []):
            cells[change.rows] = np.fromiter([change.value], object, 1)
        return cells

    def _is_written(self, key: str) -> np.ndarray:
        column = self.columns.get(key)
        if column is None:
            return np.zeros(self.count, bool)
        if column.dtype == object:
            return np.array([not is_blank(value) for value in column], bool)
        return column != "" if column.dtype.kind == "T" else ~np.isnan(column)

    def _convert(
        self, key: str, rows: np.ndarray, convert: Any, result: np.ndarray, problems: Problems, names: np.ndarray | None
    ) -> None:
        complaints: dict[int, str] = {}
        for row in np.flatnonzero(rows).tolist():
            try:
                result[row] = convert(self.columns[key][row])
            except ValueError as error:
                complaints[row] = f"{printable(self.headings[key].name)}: {error}."
                if len(complaints) == _MOST_COMPLAINTS:
                    break
        bad = np.isin(np.arange(self.count), list(complaints)) if complaints else np.zeros(self.count, bool)
        problems.rows(self.origin, key, bad, complaints.__getitem__, names)

    def _apply_changes(self, key: str, convert: Any, result: np.ndarray, blank: Any, problems: Problems) -> np.ndarray:
        for rows, value, place in self.changes.get(key, []):
            unit = (self.schema.units[key] or "") if unit_in(str(value)) else ""
            self.origin.note(key, rows, Source(key, unit, place=place))
            try:
                result[rows] = blank if is_blank(value) else convert(value)
            except ValueError as error:
                problems.error(place, f"{error}.")
                problems.excuse(self.origin, key, rows)
        return result

    def texts(self, key: str, problems: Problems) -> np.ndarray:
        column = self.columns.get(key)
        if column is not None and column.dtype.kind == "T":
            result = column.copy()
        else:
            result = np.zeros(self.count, texts([]).dtype)
            self._convert(key, self._is_written(key), as_text, result, problems, None)
        return self._apply_changes(key, as_text, result, "", problems)

    def _written_numbers(self, key: str, convert: Any, problems: Problems, names: np.ndarray | None) -> np.ndarray:
        result, rows = np.full(self.count, np.nan), self._is_written(key) & ~self.changed(key)
        if not rows.any():
            return result
        column, si, (name, unit, *_) = self.columns[key], self.schema.units[key] or "", self.headings[key]
        try:
            scale = factor(unit, si) if unit else 1.0
        except ValueError as error:
            problems.error(self.heading, f"{printable(name)}: {error}.")
            problems.excuse(self.origin, key, rows)
            return result
        source = self.sources.get(key) or Source(name, unit, scale, self.style)
        self.origin.note(key, rows, source)
        if column.dtype != object and self.decimal_mark is None:
            try:
                with np.errstate(all="ignore"):
                    values = column[rows].astype(float) * scale
            except ValueError:
                pass  # cell by cell, then
            else:
                result[rows] = np.where(np.isfinite(values), values, np.nan)
                rows = rows & np.isnan(result)
        self._convert(key, rows, lambda value: convert(value, unit, self.decimal_mark), result, problems, names)
        if not source.unit:
            with_unit = rows.copy()
            with_unit[rows] = [isinstance(value, str) and bool(unit_in(value)) for value in column[rows].tolist()]
            self.origin.note(key, with_unit, replace(source, unit=si, style=Style.VALUE))
        return result

    def numbers(
        self, key: str, problems: Problems, names: np.ndarray | None = None, words: dict[str, float] | None = None
    ) -> np.ndarray:
        """In SI units; NaN where a cell is empty or wrong. `words` are texts that stand for a value."""

        def convert(value: Any, unit: str = "", decimal_mark: str | None = None) -> float:
            word = (words or {}).get(str(value).strip().lower())
            return word or to_si(value, self.schema.units[key] or "", unit, decimal_mark)

        return self._apply_changes(key, convert, self._written_numbers(key, convert, problems, names), np.nan, problems)
