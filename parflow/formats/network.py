"""Interprets the tables of a network: vessels with their defaults, outlets, nodes and profiles."""

import re

import numpy as np

from parflow.formats.schema import OUTLETS, PROFILES, rivals_of
from parflow.formats.tables.table import Table
from parflow.model.boundaries import Outlets
from parflow.model.columns import either, given, texts
from parflow.model.problems import Problems, quoted, suggestion
from parflow.model.vessels import ADAN, KINDS, RIGID, Profiles, Vessels

_WHOLE = re.compile(r"(-?\d+)[.,]0+")
_SCIENTIFIC = re.compile(r"\d[.,]\d+[eE]\+0?\d")
_RIGID = dict.fromkeys(("rigid", "inf", "+inf", "infinity"), RIGID)
_WORDS = {"thickness": {"adan": ADAN}, "e_inf": _RIGID, "young": _RIGID}
DEFAULT_PROFILE = 2.0


def node_name(text: str) -> str:
    """A spreadsheet saves node 1 as 1.0 or 1.00E+00 at times."""
    if "+" in text and _SCIENTIFIC.fullmatch(text):
        text = repr(float(text.replace(",", ".")))
    match = text[-1:] == "0" and _WHOLE.fullmatch(text)
    return match[1] if match else text


def _numbered(names: np.ndarray, number_of: dict[str, int]) -> np.ndarray:
    return np.array([number_of.setdefault(node_name(name), len(number_of)) for name in names.tolist()], int)


def _looked_up(table: Table, key: str, number_of: dict[str, int], problems: Problems) -> np.ndarray:
    """The number of each row's node or vessel; -1, with an error, where there is none."""
    names = table.texts(key, problems)
    canonical = map(node_name, names.tolist()) if key == "node" else names.tolist()
    numbers = np.array([number_of.get(name, -1) for name in canonical], int)

    def message(row: int) -> str:
        what = (
            f"no vessel ends at node {quoted(names[row])}"
            if key == "node"
            else f"there is no vessel {quoted(names[row])}"
        )
        return f"{what}.{suggestion(names[row], number_of)}" if names[row] else f"{key} is missing."

    problems.rows(table.origin, key, numbers < 0, message)
    return numbers


class _Columns:
    """The vessel table with its defaults filled in."""

    def __init__(self, table: Table, defaults: Table, names: np.ndarray, problems: Problems) -> None:
        self.table, self.defaults, self.names, self.problems = table, defaults, names, problems
        table.origin.defaults = defaults.heading
        for key in {"name", "from", "to"} & set(defaults.columns):
            problems.error(defaults.heading, f"{key} cannot have a default.")

    def _inherits(self, key: str) -> np.ndarray:
        if not self.defaults.has(key)[0]:
            return np.zeros(self.table.count, bool)
        # Under a default radius, a row may give one end alone.
        rivals = {rival for rival in rivals_of(key) if key not in ("radius", "diameter") or "_" not in rival}
        inherits = ~np.logical_or.reduce([self.table.has(other) for other in {key} | rivals])
        if not inherits.any():
            self.problems.warn(
                self.defaults.heading, f"{key} has no effect, because every vessel has a value of its own."
            )
        self.table.origin.inherited[key] = inherits
        return inherits

    def plain(self, key: str) -> np.ndarray:
        words = _WORDS.get(key)
        values, inherits = self.table.numbers(key, self.problems, self.names, words), self._inherits(key)
        values[inherits] = default = self.defaults.numbers(key, self.problems, None, words)[0]
        if np.isnan(default):
            self.problems.excuse(self.table.origin, key, inherits)
        return values

    def one_of(self, column: str, scales: dict[str, float]) -> np.ndarray:
        """A column that may be written under several keys."""
        origin, result = self.table.origin, np.full(self.table.count, np.nan)
        for key, scale in scales.items():
            values = scale * self.plain(key)
            self.problems.rows(
                origin,
                column,
                given(values) & given(result),
                f"give one of {' and '.join(scales)}, not both.",
                self.names,
            )
            self.problems.excuse(origin, column, self.problems.flagged(origin, key, len(result)))
            result = either(result, values)
        return result

    def radii(self) -> tuple[np.ndarray, np.ndarray]:
        both, *ends = (self.one_of("radius", {f"radius{end}": 1, f"diameter{end}": 0.5}) for end in ("", "_in", "_out"))
        is_own = self.table.has("radius") | self.table.has("diameter")
        clashes = is_own & (given(ends[0]) | given(ends[1]))
        self.problems.rows(
            self.table.origin, "radius", clashes, "give radius, or radius_in and radius_out, not both.", self.names
        )
        return either(ends[0], both), either(ends[1], both)

    def kinds(self) -> np.ndarray:
        written = self.table.texts("kind", self.problems)
        written[self._inherits("kind")] = self.defaults.texts("kind", self.problems)[0]
        lower, kinds = np.strings.lower(written), np.zeros(self.table.count, np.int8)
        is_known = lower == ""
        for number, name in enumerate(KINDS):
            kinds[lower == name], is_known = number, is_known | (lower == name)

        def message(row: int) -> str:
            return f"kind must be {' or '.join(KINDS)}, not {quoted(written[row])}.{suggestion(written[row], KINDS)}"

        self.problems.rows(self.table.origin, "kind", ~is_known, message, self.names)
        return kinds


def read_vessels(table: Table, defaults: Table, problems: Problems) -> tuple[Vessels, dict[str, int]]:
    """The vessels, and the number of each node."""
    names, node_numbers = table.texts("name", problems), dict[str, int]()
    ends = np.stack([table.texts("from", problems), table.texts("to", problems)], axis=1)
    for side, key in enumerate(("from", "to")):
        problems.rows(table.origin, key, ends[:, side] == "", f'"{key}" is missing.', names)
    start, end = _numbered(ends.ravel(), node_numbers).reshape(-1, 2).T.copy()
    columns = _Columns(table, defaults, names, problems)
    radius_in, radius_out = columns.radii()
    vessels = Vessels(
        table.origin,
        names,
        start,
        end,
        radius_in=radius_in,
        radius_out=radius_out,
        kind=columns.kinds(),
        e_inf=columns.one_of("e_inf", {"e_inf": 1, "young": 4 / 3}),
        profile=either(columns.plain("profile"), DEFAULT_PROFILE),
        p_ext=either(columns.plain("p_ext"), 0.0),
        **{key: columns.plain(key) for key in ("length", "thickness", "m", "n", "e_0", "tau", "eta", "cells")},
    )
    return vessels, node_numbers


def _known_rows(table: Table, numbers: np.ndarray) -> tuple[Table, np.ndarray]:
    """Without the rows that refer to nothing, so that the rest can still be checked."""
    known = np.flatnonzero(numbers >= 0)
    if len(known) < table.count:
        table.origin.numbers = known + 1 if table.origin.numbers is None else table.origin.numbers[known]
        table.columns, table.count = {key: column[known] for key, column in table.columns.items()}, len(known)
    return table, numbers[known]


def read_outlets(table: Table, node_numbers: dict[str, int], problems: Problems) -> Outlets:
    table, nodes = _known_rows(table, _looked_up(table, "node", node_numbers, problems))
    return Outlets(table.origin, nodes, **{key: table.numbers(key, problems) for key in list(OUTLETS.units)[1:]})


def read_profiles(table: Table, vessels: Vessels, problems: Problems) -> Profiles:
    vessel_numbers = {name: row for row, name in enumerate(vessels.name.tolist())} if table.count else {}
    table, rows = _known_rows(table, _looked_up(table, "vessel", vessel_numbers, problems))
    return Profiles(table.origin, rows, **{key: table.numbers(key, problems) for key in list(PROFILES.units)[1:]})


def read_coordinates(table: Table, node_numbers: dict[str, int], problems: Problems) -> np.ndarray | None:
    if not table.count:
        return None
    table, nodes = _known_rows(table, _looked_up(table, "node", node_numbers, problems))
    coordinates = np.full((len(node_numbers), 3), np.nan)
    coordinates[nodes] = np.stack(
        [table.numbers("x", problems), table.numbers("y", problems), either(table.numbers("z", problems), 0.0)], axis=1
    )
    if len(missing := np.flatnonzero(np.isnan(coordinates).any(axis=1))):
        first = quoted(texts(list(node_numbers))[missing[0]])
        problems.warn(
            table.heading,
            f"{len(missing):,} node(s), such as {first}, have no x and y, so drawings use an automatic layout.",
        )
        return None
    return coordinates
