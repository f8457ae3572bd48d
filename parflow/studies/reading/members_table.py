"""A user's table of members: a row for each, and a column for each parameter."""

import os

import numpy as np

from parflow.errors import InputError
from parflow.formats.tables.headings import Schema
from parflow.formats.tables.spreadsheet import read_table
from parflow.formats.tables.table import Table
from parflow.formats.tables.text import folded
from parflow.formats.tables.totals import drop_totals
from parflow.formats.tables.units import as_millipascals
from parflow.model.origins import Origin
from parflow.model.problems import Problems, quoted
from parflow.studies.reading.entries import Entry, lacks_its_unit
from parflow.studies.reading.parameters import Written

_LABELS = ("label", "name", "id", "patient", "subject", "member")
_SUMMARIES = ("total", "totals", "sum", "mean", "average", "avg", "median", "sd", "std", "stdev")


def _table(entry: Entry, schema: Schema, problems: Problems) -> Table:
    source = entry.get("file")
    if hasattr(source, "keys"):  # a dictionary of columns, or a DataFrame
        columns = {key: list(source[key]) for key in source.keys() if schema.read(str(key)).key}  # noqa: SIM118
        return Table.of_columns(columns or {"label": []}, schema, Origin("the design, row"), problems)
    name = os.fspath(source) if isinstance(source, os.PathLike) else entry.text("file")
    with entry.reading("file"):
        return read_table(entry.folder / name, schema, problems)


def _drop_summary(table: Table, key: str, problems: Problems) -> None:
    """Last rows such as "Mean" and "SD". A Max without a Min is somebody."""
    labels = [str(label).strip(" .:").lower() for label in table.columns[key][-len(_SUMMARIES) :].tolist()]
    if not set(labels).isdisjoint(_SUMMARIES):
        first, words = table.count - len(labels), _SUMMARIES + ("min", "max") * ({"min", "max"} <= set(labels))
        drop_totals(table, (key,), lambda row: labels[row - first] not in words, problems)


def _column(table: Table, written: Written, problems: Problems) -> np.ndarray:
    parameter, key = written.parameter, written.parameter.name
    if key not in table.columns:
        raise InputError(f"{table.heading}: there is no column {quoted(key)}.")
    if parameter.words:
        number_of = {str(word).lower(): float(number) for number, word in enumerate(parameter.words)}
        values = np.array([number_of.get(str(cell).strip().lower(), np.nan) for cell in table.columns[key].tolist()])
        problems.rows(table.origin, key, np.isnan(values), f"{key} must be {' or '.join(number_of)}.")
        return values
    if parameter.unit == "Pa*s" and not any(name.endswith("eta") for name in parameter.keys):  # the blood's
        table.headings[key] = table.headings[key]._replace(unit=as_millipascals(table.headings[key].unit))
    values = table.numbers(key, problems)
    problems.rows(table.origin, key, np.isnan(values), f"{key} is missing.")
    bare = values[np.isfinite(values * table.origin.bare_scales(key, table.count))]
    if len(bare) and lacks_its_unit(float(np.median(abs(bare))), parameter.shown_size, written.size):
        advice = f"Head it {quoted(f'{key} [{parameter.shown_unit}]')} or the like."
        problems.error(table.heading, f"the bare numbers of {quoted(key)} are in {parameter.unit}. {advice}")
    return values


def read_members(entry: Entry, written: list[Written], problems: Problems) -> tuple[np.ndarray, np.ndarray | None]:
    """The values as [member, parameter], and the members' labels if there are any."""
    parameters = [one.parameter for one in written]
    units = {one.name: None if one.words else one.unit for one in parameters}
    free = [word for word in _LABELS if word not in map(folded, units)]
    aliases = {one.name: one.keys[0] for one in parameters if len(one.keys) == 1 and "," not in one.keys[0]}
    schema = Schema(units | dict.fromkeys(free[:1]), aliases | dict.fromkeys(free[:1], ", ".join(free)), least=1)
    table = _table(entry, schema, problems)
    if free and free[0] in table.columns:
        _drop_summary(table, free[0], problems)
    values = np.stack([_column(table, one, problems) for one in written], axis=1)
    if not table.count:
        raise InputError(f"{table.heading}: there are no rows below the heading.")
    problems.raise_errors("study")
    return values, table.texts(free[0], problems) if free and free[0] in table.columns else None
