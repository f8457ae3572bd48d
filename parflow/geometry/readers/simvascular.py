"""SimVascular's outlets: rcrt.dat, in CGS units, and the list of the outlets' names."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from parflow.errors import InputError
from parflow.formats.tables.text import label
from parflow.geometry.readers.rows import Rows, cells_of, lines_of, number_in
from parflow.model.problems import Problems, quoted

RCR_MARK = r"\A\s*\d+\s*\n\s*\d+\s*\n(?:.*\n)?(?:[ \t]*[-+.\deE]+[ \t]*\n){3}"
RESISTANCE, COMPLIANCE, PRESSURE = 1e5, 1e-5, 0.1  # of CGS, in SI


@dataclass(slots=True)
class Windkessels:
    file: str
    names: list[str]  # empty where the file has none
    values: np.ndarray  # [outlet, r1 | c | r2 | p_out]
    is_in_order: bool = False  # known to be that of the centrelines


def _is_number(line: str) -> bool:
    try:
        number_in(cells_of(line)[0])
    except ValueError:
        return False
    return True


def read_rcrt(path: Path, problems: Problems) -> Windkessels:
    """After a first count, each outlet has a count n, perhaps a name, Rp, C, Rd, and n rows of time and pressure."""
    file, lines = label(path), lines_of(path, problems)
    filled = [row for row, line in enumerate(lines) if line.strip()][1:]
    names, values, at = [], list[list[float]](), 0

    def take(count: int, columns: str) -> Rows:
        nonlocal at
        rows, at = filled[at : at + count], at + count
        if len(rows) < count:
            raise InputError(f"{file}, line {len(lines)}: it ends within outlet {len(values) + 1}. Is it cut short?")
        return Rows(file, [lines[row] for row in rows], np.array(rows) + 1, columns)

    while at < len(filled) or not values:
        count = take(1, "count")
        count.refuse(count.whole("count") < 1, "count", "an outlet has one distal pressure or more")
        has_name = at < len(filled) and not _is_number(lines[filled[at]])
        names.append(lines[filled[at]].strip() if has_name else "")
        at += has_name
        parts, distal = take(3, "value"), take(int(count["count"][0]), "time pressure")
        parts.refuse(parts["value"] < 0, "value", "Rp, C and Rd must be 0 or more")
        time, pressure = distal.values.T
        mean = np.trapezoid(pressure, time) / np.ptp(time) if np.ptp(time) and np.ptp(pressure) else pressure[0]
        if np.ptp(pressure):
            problems.warn(distal.place(0), "this distal pressure varies in time; its mean is used.")
        values.append([*parts["value"] * [RESISTANCE, COMPLIANCE, RESISTANCE], float(mean) * PRESSURE])
    return Windkessels(file, names, np.array(values))


def named(outlets: Windkessels, path: Path, problems: Problems) -> Windkessels:
    """Where rcrt.dat has names, the list gives the centrelines' order. Otherwise it only names rcrt.dat's entries."""
    names = [line.strip() for line in lines_of(path, problems) if line.strip()]
    if len(names) != len(outlets.names):
        raise InputError(
            f"{label(path)}: it names {len(names):,} outlets, and {outlets.file} has {len(outlets.names):,}."
        )
    if not all(outlets.names):
        return Windkessels(outlets.file, names, outlets.values)
    row_of = {name: row for row, name in enumerate(outlets.names)}
    if missing := [name for name in names if name not in row_of]:
        raise InputError(f"{label(path)}: {outlets.file} has no outlet {quoted(missing[0])}.")
    return Windkessels(outlets.file, names, outlets.values[[row_of[name] for name in names]], is_in_order=True)
