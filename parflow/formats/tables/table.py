"""A table as it was written: columns of text or of values, with their units and row numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from parflow.errors import InputError
from parflow.formats.schema import Schema
from parflow.formats.tables.units import factor, is_ambiguous, to_si
from parflow.model.columns import texts
from parflow.model.problems import Origin, Problems, quoted, suggestion

_HEADING = re.compile(r"([^\[(]*)(?:\[(.*)\]|\((.*)\))\s*", re.S)
_MOST_COMPLAINTS = 1000  # per column; parsing a million wrong cells one by one tells nobody more


def split_heading(heading: str) -> tuple[str, str]:
    """ "Length [cm]" or "length (cm)" as name and unit."""
    match = _HEADING.fullmatch(heading)
    return (match[1].strip(), (match[2] or match[3] or "").strip()) if match else (heading.strip(), "")


def as_text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | np.number):
        raise ValueError(f"{quoted(value)} is not a name")
    text = str(value).strip()
    if re.search("[\0\ud800-\udfff]", text):
        raise ValueError(f"{quoted(text)} has a character that cannot be stored")
    return text


def _is_blank(value: Any) -> bool:
    return (
        value is None or (isinstance(value, str) and not value.strip()) or (isinstance(value, float) and value != value)
    )


@dataclass
class Table:
    schema: Schema
    origin: Origin
    count: int
    columns: dict[str, np.ndarray] = field(default_factory=dict)  # of strings, floats or objects
    units: dict[str, str] = field(default_factory=dict)
    heading: str = ""  # its place
    decimal_mark: str | None = None

    def add(self, heading: Any, values: np.ndarray, place: str, problems: Problems) -> None:
        name, unit = split_heading(str(heading))
        key = self.schema.key_of(name)
        if key is None:
            problems.error(place, f"unknown key {quoted(heading)}.{suggestion(name, self.schema.units)}")
        elif key in self.columns:
            problems.error(place, f"{key} is given twice.")
        else:
            self.columns[key], self.units[key] = values, unit

    @classmethod
    def of_columns(cls, columns: Mapping[Any, Any], schema: Schema, origin: Origin, problems: Problems) -> "Table":
        lengths = {len(v) if isinstance(v, list | tuple) or np.ndim(v) == 1 else -1 for v in columns.values()}
        if len(lengths) != 1 or -1 in lengths:
            raise InputError(f"{origin.prefix.removesuffix(', row')}: the columns must be lists of one length.")
        table = cls(schema, origin, lengths.pop(), heading=origin.prefix.removesuffix(", row"))
        for heading, values in columns.items():
            is_typed = isinstance(values, np.ndarray) and values.dtype.kind in "fT"
            table.add(
                heading, values if is_typed else np.fromiter(values, object, table.count), table.heading, problems
            )
        return table

    @classmethod
    def of_rows(cls, rows: Sequence[Mapping[Any, Any]], schema: Schema, origin: Origin, problems: Problems) -> "Table":
        table = cls(schema, origin, len(rows), heading=origin.prefix)
        for row, entry in enumerate(rows):
            one = cls(schema, origin, 1)
            for heading, value in entry.items():
                one.add(heading, np.fromiter([value], object, 1), origin.place(row), problems)
            for key, (value,) in one.columns.items():
                if key not in table.columns:
                    table.columns[key] = np.full(len(rows), None)
                table.columns[key][row] = f"{value} {one.units[key]}" if one.units[key] else value
        return table

    def find_decimal_mark(self, comma_is_usual: bool) -> None:
        """Decide from the numbers that leave no doubt, so that those like 1,234 can follow them."""
        numeric = [column for key, column in self.columns.items() if self.schema.units[key] is not None]
        if not any((np.strings.find(column, ",") >= 0).any() for column in numeric):
            return
        marks = set()
        for column in numeric:
            for cell in column:
                found = re.findall("[,.]", cell)
                if found and found.count(found[-1]) == 1 and not is_ambiguous(cell, found[-1]):
                    marks.add(found[-1])
        if "," in marks or (comma_is_usual and not marks):
            self.decimal_mark = ","

    def has(self, key: str) -> np.ndarray:
        column = self.columns.get(key)
        if column is None:
            return np.zeros(self.count, bool)
        if column.dtype == object:
            return np.array([not _is_blank(value) for value in column], bool)
        return column != "" if column.dtype.kind == "T" else ~np.isnan(column)

    def _convert(
        self, key: str, rows: np.ndarray, convert: Any, result: np.ndarray, problems: Problems, names: np.ndarray | None
    ) -> None:
        complaints: dict[int, str] = {}
        for row in np.flatnonzero(rows).tolist():
            try:
                result[row] = convert(self.columns[key][row])
            except ValueError as error:
                complaints[row] = f"{key}: {error}."
                if len(complaints) == _MOST_COMPLAINTS:
                    break
        bad = np.isin(np.arange(self.count), list(complaints)) if complaints else np.zeros(self.count, bool)
        problems.rows(self.origin, key, bad, complaints.__getitem__, names)

    def texts(self, key: str, problems: Problems) -> np.ndarray:
        column = self.columns.get(key)
        if column is not None and column.dtype.kind == "T":
            return column.copy()
        result = np.zeros(self.count, texts([]).dtype)
        self._convert(key, self.has(key), as_text, result, problems, None)
        return result

    def numbers(
        self, key: str, problems: Problems, names: np.ndarray | None = None, words: dict[str, float] | None = None
    ) -> np.ndarray:
        """In SI units; NaN where a cell is empty or wrong. `words` are texts that stand for a value."""
        result, rows, words = np.full(self.count, np.nan), self.has(key), words or {}
        if not rows.any():
            return result
        column, si, unit = self.columns[key], self.schema.units[key] or "", self.units.get(key, "")
        try:
            scale = factor(unit, si) if unit else 1.0
        except ValueError as error:
            problems.error(self.heading, f"{key}: {error}.")
            problems.excuse(self.origin, key, rows)
            return result
        if column.dtype != object and self.decimal_mark is None:
            try:
                with np.errstate(all="ignore"):
                    values = column[rows].astype(float) * scale
            except ValueError:
                pass  # cell by cell, then
            else:
                result[rows] = np.where(np.isfinite(values), values, np.nan)
                rows = rows & np.isnan(result)

        def convert(value: Any) -> float:
            return words.get(str(value).strip().lower()) or to_si(value, si, unit, self.decimal_mark)

        self._convert(key, rows, convert, result, problems, names)
        return result
