"""Overrides that address rows of a table by name or pattern, as in vessel.aort*.young."""

import re
from dataclasses import dataclass
from fnmatch import translate
from typing import Any

import numpy as np

from parflow.formats import schema
from parflow.formats.network import node_name
from parflow.formats.tables.quantities import unit_in
from parflow.formats.tables.table import Change, Table
from parflow.model.problems import Problems, quoted, suggestion

ADDRESSED = {"vessel": ("vessels", "name"), "outlet": ("outlets", "node")}  # each one's table, and its key there
_CIRCUIT = {"r1", "r2", "c", "p_out"}


@dataclass(frozen=True, slots=True)
class RowOverride:
    kind: str
    pattern: str
    column: str
    value: Any
    place: str


def split_address(key: str) -> tuple[str, str, str] | None:
    """The kind, the name or pattern, and the column. A name may hold dots."""
    kind, _, rest = key.partition(".")
    name, _, column = rest.rpartition(".")
    return (kind, name, column) if kind in ADDRESSED and name else None


def matching(names: np.ndarray, pattern: str) -> np.ndarray:
    """A name that is itself a pattern, such as "A[1]", means itself."""
    if (exact := names == pattern).any():
        return exact
    matches = re.compile(translate(pattern)).match
    return np.array([bool(matches(name)) for name in names.tolist()], bool)


def _displaced_by(column: str) -> set[str]:
    if column.endswith(("_in", "_out")) and column != "p_out":  # the other end keeps its size
        return {rival for rival in schema.rivals_of(column) if "_" in rival}
    return {"reflection"} if column in _CIRCUIT else _CIRCUIT if column == "reflection" else schema.rivals_of(column)


def apply_overrides(table: Table, kind: str, overrides: list[RowOverride], problems: Problems) -> None:
    key, own = ADDRESSED[kind][1], [override for override in overrides if override.kind == kind]
    if not own:
        return
    names = table.texts(key, Problems())
    if key == "node":
        names[:] = [node_name(name) for name in names.tolist()]
    for override in own:
        column, unit = (heading := table.schema.read(override.column)).key, heading.unit
        rows = matching(names, node_name(override.pattern) if key == "node" else override.pattern)
        if column is None:
            hint = table.schema.hint(heading.name) or f" There are: {', '.join(table.schema.units)}."
            problems.error(override.place, f"there is no column {quoted(override.column)}.{hint}")
        elif not rows.any():
            nearest = suggestion(override.pattern.strip("*"), names.tolist(), 3, 0.0)
            problems.error(override.place, f"no {kind}'s {key} matches {quoted(override.pattern)}.{nearest}")
        else:
            value = f"{override.value} {unit}" if unit and unit_in(str(override.value)) == "" else override.value
            for rival in sorted(_displaced_by(column) - {column}) if value not in ("", None) else ():
                table.changes.setdefault(rival, []).append(Change(rows, None, override.place))
            table.changes.setdefault(column, []).append(Change(rows, value, override.place))
