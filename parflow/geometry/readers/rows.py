"""Lines of text that begin with numbers, read by position."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from parflow.errors import InputError
from parflow.formats.tables.quantities import split_quantity
from parflow.formats.tables.text import label, read_text
from parflow.model import limits
from parflow.model.columns import repeats
from parflow.model.problems import Problems, quoted, several

_LONGEST = 1000  # characters of a line that are looked at


def lines_of(path: Path, problems: Problems, per_segment: int = 1) -> list[str]:
    text = read_text(path, limits.GEOMETRY_BYTES, problems)
    if (count := text.count("\n")) > per_segment * limits.SEGMENTS + 1000:
        raise InputError(f"{label(path)}: the file has {count:,} lines; the limit is {limits.SEGMENTS:,} segments.")
    return text.split("\n")


def cells_of(line: str) -> list[str]:
    """Commas separate where nothing else does, and are decimal marks otherwise."""
    line = line[:_LONGEST].replace('"', " ").strip()
    if ";" in line or "|" in line:
        return [cell.strip() for cell in re.split("[;|]", line)]
    return re.split(r"\s*,\s*" if re.match(r"[^\s,]+\s*,\s*[^\s,]+\s*,", line) else r"\s+", line)


def number_in(cell: str) -> float:
    """Raises ValueError."""
    try:
        return float(cell)
    except ValueError:
        value, rest = split_quantity(cell, ",")
    if rest:
        raise ValueError
    return value


class Rows:
    """The first numbers of some lines, as `self[column]`."""

    def __init__(self, file: str, lines: Sequence[str], numbers: np.ndarray, columns: str) -> None:
        self.file, self.numbers, self.columns = file, numbers, columns.split()
        self.values = np.zeros((0, len(self.columns)))
        try:
            if lines:
                self.values = np.loadtxt(lines, comments=None, usecols=range(len(self.columns)), ndmin=2)
        except ValueError:
            self.values = np.array([self._parse(row, line) for row, line in enumerate(lines)])
        for name in self.columns:
            self.refuse(~(abs(self[name]) < 1e15), name, "it must be a finite number")

    def _parse(self, row: int, line: str) -> list[float]:
        cells, values = cells_of(line), []
        for name, cell in zip(self.columns, cells, strict=False):
            try:
                values.append(number_in(cell))
            except ValueError:
                raise InputError(f"{self.place(row)}: {name} is {quoted(cell)}, which is not a number.") from None
        if len(values) < len(self.columns):
            cut = " Is the file cut short?" * (row == len(self.numbers) - 1)
            raise InputError(
                f"{self.place(row)}: it has {several(len(values), 'number')}, and needs {', '.join(self.columns)}.{cut}"
            )
        return values

    def __getitem__(self, column: str) -> np.ndarray:
        return self.values[:, self.columns.index(column)]

    def place(self, row: int) -> str:
        return f"{self.file}, line {self.numbers[row]}"

    def refuse(self, is_bad: np.ndarray, column: str, why: str | Callable[[int], str]) -> None:
        if is_bad.any():
            row = int(is_bad.argmax())
            reason = why if isinstance(why, str) else why(row)
            raise InputError(f"{self.place(row)}: {column} is {self[column][row]:.12g}; {reason}.")

    def whole(self, column: str) -> np.ndarray:
        self.refuse(self[column] != np.rint(self[column]), column, "it must be a whole number")
        return self[column].astype(np.int64)

    def distinct(self, column: str) -> np.ndarray:
        names = self.whole(column)
        self.refuse(
            repeats(names), column, lambda row: f"so it is in line {self.numbers[(names == names[row]).argmax()]}"
        )
        return names


def rows_among(names: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Where each wanted one is among the names; -1 if it is not."""
    if not len(names):
        return np.full(wanted.shape, -1)
    order = np.argsort(names, kind="stable")
    rows = order[np.minimum(np.searchsorted(names[order], wanted), len(names) - 1)]
    return np.where(names[rows] == wanted, rows, -1)
