"""Secomb's network.dat: segments, nodes and boundary conditions, each a count, a heading and rows. Sizes are in um."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from parflow.errors import InputError
from parflow.formats.tables.text import label
from parflow.geometry.graph import Conditions, Graph, names_of, require_few
from parflow.geometry.readers.rows import Rows, cells_of, lines_of, number_in, rows_among
from parflow.model.origins import Origin
from parflow.model.plausibility import MMHG
from parflow.model.problems import Problems, quoted, several
from parflow.model.settings import MOST_HAEMATOCRIT, Blood

MARK = r"(?i:^[ \t]*\d+\W+(total )?number of segments)|\A.*\n(?:[ \t]*[\d.].*\n){6}[ \t]*[A-Za-z].*\n[ \t]*\d"
RHEOLOGY_MARK = r"(?i)\bbifpar\b"
NL_PER_MINUTE = 1e-12 / 60
VESSELS = (4, 5)  # the types of segment that carry blood
PRESSURE, DIRECTION, UNKNOWN, FLOWS = 0, -2, 3, (1, 2, 4, 5, 6, 7, 8, 9)  # the types of condition
_PREAMBLE = 6


class _Sections:
    def __init__(self, file: str, lines: list[str]) -> None:
        self.file, self.lines = file, lines
        rows = (row for row in range(1, len(lines)) if lines[row].strip(" \t,;"))  # the title may be empty
        counts = (
            row for row, line in enumerate(lines[:50]) if re.search(r"(?i)(?<!max\. )total number of segments", line)
        )
        first = next(counts, None)
        self.rows: Iterator[int] = (
            islice(rows, _PREAMBLE - 1, None) if first is None else (r for r in rows if r >= first)
        )

    def read(self, what: str, columns: str, is_optional: bool = False) -> Rows:
        if (row := next(self.rows, None)) is None:
            if is_optional:
                return Rows(self.file, [], np.zeros(0, int), columns)
            raise InputError(f"{self.file}, line {len(self.lines)}: the file ends before its {what}. Is it cut short?")
        place, cell = f"{self.file}, line {row + 1}", re.split(r'[\s,;"]+', self.lines[row].strip('" \t')[:200])[0]
        if not (cell.isdecimal() and len(cell) < 30) or re.match(r"\s*\d+(\s+[-\d.]+){2}", self.lines[row][:200]):
            raise InputError(
                f"{place}: the number of {what} belongs here, not {quoted(self.lines[row].strip())}. "
                "Is the count before it right?"
            )
        if (count := int(cell)) > len(self.lines) - row - 2:
            raise InputError(
                f"{place}: it counts {count:,} {what}, but the file ends "
                f"{several(len(self.lines) - row - 1, 'line')} later. Is it cut short?"
            )
        require_few(count, place, what)
        rows = list(islice(self.rows, count + 1))[1:]
        if len(rows) < count:
            raise InputError(f"{place}: it counts {count:,} {what}, but {len(rows):,} follow. Is the file cut short?")
        lines = [self.lines[row] for row in rows]
        if count > 1 and rows[-1] == len(self.lines) - 1 and len(cells_of(lines[-1])) < len(cells_of(lines[-2])) - 1:
            raise InputError(f"{self.file}, line {rows[-1] + 1}: the file ends within this line. Is it cut short?")
        return Rows(self.file, lines, np.array(rows, int) + 1, columns)


def _nodes_in(rows: Rows, column: str, names: np.ndarray, counts: np.ndarray | bool = True) -> np.ndarray:
    found = rows_among(names, rows.whole(column))
    rows.refuse((found < 0) & counts, column, "there is no such node")
    return found


def read(paths: list[Path], unit: float | None, problems: Problems) -> Graph:
    sections = _Sections(file := label(paths[0]), lines_of(paths[0], problems, per_segment=3))
    segments = sections.read("segments", "name type from to diameter flow haematocrit")
    nodes = sections.read("nodes", "name x y z")
    ends = sections.read("boundary nodes", "node type value", is_optional=True)
    names, counts = nodes.distinct("name"), np.isin(segments["type"], VESSELS)
    pairs = np.c_[_nodes_in(segments, "from", names, counts), _nodes_in(segments, "to", names, counts)][counts]
    segments.refuse(counts & (segments["diameter"] < 0), "diameter", "it must be 0 or more")
    is_odd = counts & ((segments["haematocrit"] < 0) | (segments["haematocrit"] > 1))
    segments.refuse(is_odd, "haematocrit", "it must be from 0 to 1")
    ends.distinct("node")
    node, kind, value = _nodes_in(ends, "node", names), ends["type"], ends["value"]
    is_known = np.isin(kind, [PRESSURE, DIRECTION, UNKNOWN, *FLOWS])
    ends.refuse(~is_known, "type", "0 is a pressure, 2 a flow and -2 a direction")
    conditions = Conditions(
        node,
        np.where(kind == PRESSURE, value * MMHG, np.nan),
        np.where(np.isin(kind, FLOWS), value * NL_PER_MINUTE, np.nan),
    )
    haematocrit = np.minimum(segments["haematocrit"][counts], MOST_HAEMATOCRIT)
    if unit not in (None, 1e-6):
        problems.warn(file, "this format is in um, so the unit that was given is not used.")
    return Graph.of(
        file,
        nodes.values[:, 1:],
        pairs,
        np.repeat(segments["diameter"][counts, None] / 2, 2, axis=1),
        nodes=names_of(names),
        origin=Origin(f"{file}, line", segments.numbers[counts]),
        names=names_of(segments.whole("name")[counts]),
        haematocrit=haematocrit if haematocrit.any() else None,
        unit=1e-6,
        roots=node[(kind != PRESSURE) & (kind != UNKNOWN) & (value > 0)],
        why_roots="where the file has blood enter",
        conditions=conditions.take((kind != DIRECTION) & (kind != UNKNOWN)),
        changes=[f"Left out {several((~counts).sum(), 'segment')} whose type is not 4 or 5."] * int(not counts.all()),
    )


def read_rheology(path: Path, problems: Problems) -> Blood:
    """RheolParams.dat, whose lines name their numbers. The laws' own constants stay the published ones."""
    lines = lines_of(path, problems)

    def numbers(word: str, count: int = 1) -> list[float]:
        row = next((row for row, line in enumerate(lines) if word in line.lower()), None)
        try:
            values = [number_in(cell) for cell in lines[row or 0].split()[:count]]
        except ValueError:
            values = []
        if row is None or len(values) < count:
            raise InputError(f"{label(path)}: there is no line of {several(count, 'number')} before the word {word}.")
        return values

    viscosity, plasma, cell = numbers("constvisc", 3)
    if not numbers("varyviscosity")[0]:
        return Blood(viscosity=viscosity / 1e3)
    return Blood(
        rheology="in-vivo",
        haematocrit=numbers("consthd")[0],
        plasma_viscosity=plasma / 1e3,
        cell_volume=cell / 1e18,
        phase_separation=bool(numbers("phaseseparation")[0]),
    )
