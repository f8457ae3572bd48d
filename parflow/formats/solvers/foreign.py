"""What the readers of other solvers' files share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from parflow.formats.tables.headings import Schema
from parflow.formats.tables.table import Table
from parflow.model.origins import Origin, Source, Style
from parflow.model.problems import Problems

Placed = tuple[str, dict[str, Any]]  # a row, after its place in the file


def term(name: str, unit: str = "", scale: float = 1.0, place: str = "") -> Source:
    """A value as the other solver names and measures it."""
    return Source(name, unit, scale, Style.FIXED, place)


def table_of(rows: Sequence[Placed], schema: Schema, terms: dict[str, Source], problems: Problems) -> Table:
    origin = Origin(f"{rows[0][0] if rows else ''} {next(iter(schema.units))}", places=[place for place, _ in rows])
    table = Table.of_rows([row for _, row in rows], schema, origin, problems)
    table.sources, table.heading = terms, rows[0][0] if rows else ""
    return table


def note_on_unused(keys: Iterable[str], reasons: Mapping[str, str]) -> list[str]:
    present, by_reason = set(keys), dict[str, list[str]]()
    for key in (key for key in reasons if key in present):
        by_reason.setdefault(reasons[key], []).append(key)
    listed = "; ".join(f"{', '.join(names)} ({reason})" for reason, names in by_reason.items())
    return [f"Not used: {listed}."] if listed else []
