"""A table of parameter values: a dotted key per column, and a run per row."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from parflow.errors import InputError
from parflow.formats import schema
from parflow.formats.draft import parse_value
from parflow.formats.network import WORDS
from parflow.formats.rows import split_address
from parflow.formats.tables.quantities import unit_in
from parflow.formats.tables.spreadsheet import read_table
from parflow.formats.tables.table import Table
from parflow.model.problems import Problems
from parflow.model.settings import Blood, Output, Run

_KEYS = [
    *(f"{kind.__name__.lower()}.{entry.name}" for kind in (Blood, Run, Output) for entry in fields(kind)),
    *(f"defaults.{key}" for key in schema.VESSELS.units),
    *(f"network.{key}" for key in schema.NETWORK),
    *(
        f"inlet{number}.{key}"
        for number in ("", *(f".{n}" for n in range(1, 33)))
        for key in (*schema.INLET_UNITS, "period")
    ),
]
_WORDS = {"all"}.union(*WORDS.values())  # that stand for a number
SWEEP = schema.Schema(dict.fromkeys(_KEYS), least=1, is_key=lambda name: split_address(name) is not None)


def _value(cell: str, unit: str) -> Any:
    """A cell's own unit comes before its heading's."""
    return f"{cell} {unit}" if unit and unit_in(cell) == "" else parse_value(cell)


def _row_of_units(table: Table) -> dict[str, str]:
    """The first row, if it has only words, each above a bare number."""
    first = {key: column[0].strip("[]()") for key, column in table.columns.items() if column[0] not in ("", "-")}
    is_units = table.count > 1 and all(
        unit_in(text) is None and text.lower() not in _WORDS and unit_in(table.columns[key][1]) == ""
        for key, text in first.items()
    )
    return first if is_units else {}


def read_sweep(path: Path) -> list[dict[str, Any]]:
    """The overrides of each row. An empty cell leaves the case's own value."""
    problems = Problems()
    table = read_table(path, SWEEP, problems)
    # A column that is ignored would make a whole study run the same case.
    problems.errors, problems.warnings = problems.errors + [w for w in problems.warnings if "is not used" in w], []
    problems.raise_errors()
    if not table.count:
        raise InputError(f"{table.heading}: there are no rows below the heading.")
    below = _row_of_units(table)
    units = {key: heading.unit or below.get(key, "") for key, heading in table.headings.items()}
    return [
        {key: _value(column[row], units[key]) for key, column in table.columns.items() if column[row]}
        for row in range(bool(below), table.count)
    ]
