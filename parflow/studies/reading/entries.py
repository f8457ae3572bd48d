"""The tables of a study file, which say where a value is wrong."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from parflow.errors import InputError
from parflow.formats.draft import parse_toml
from parflow.formats.hdf5 import is_a_study
from parflow.formats.tables.quantities import to_si, unit_in
from parflow.formats.tables.table import as_text
from parflow.formats.tables.text import label, read_text
from parflow.formats.tables.toml_lines import KeyPath, lines_of_keys
from parflow.formats.tables.units import factor
from parflow.model import limits
from parflow.model.problems import Problems, printable, quoted, suggestion

StudySource = str | os.PathLike[str] | Mapping[str, Any] | None  # None on the ranks but the first
_SUSPECT = math.log(10)


def lacks_its_unit(number: float, unit_size: float, usual: float) -> bool:
    """Whether it would be nearer the usual size in that unit than it is in SI."""
    if not number * usual:
        return False
    gap = math.log(abs(number)) - math.log(abs(usual))
    return abs(gap + math.log(unit_size)) < abs(gap) > _SUSPECT


@dataclass(frozen=True, slots=True)
class Entry:
    values: Mapping[str, Any]
    file: str
    folder: Path  # that its paths are relative to
    lines: dict[KeyPath, int]
    path: KeyPath = ()

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def place(self, *keys: str) -> str:
        if line := self.lines.get((*self.path, *keys)) or self.lines.get(self.path):
            return f"{self.file}, line {line}"
        return ", ".join([self.file, " ".join(str(k + 1 if isinstance(k, int) else k) for k in self.path)]).strip(", ")

    def error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.place(key)}: {message}")

    def only(self, known: Iterable[str]) -> None:
        for key in self.values:
            if key not in known:
                hint = suggestion(key, known) or f" Known are: {', '.join(known)}."
                raise self.error(key, f"unknown key {quoted(key)}.{hint}")

    def get(self, key: str, default: Any = None) -> Any:
        """Without a default, it must be there."""
        if (value := self.values.get(key, default)) is None:
            raise self.error(key, f"{key} is missing.")
        return value

    def items(self, key: str) -> list[Any]:
        """One value, or a list of some."""
        value = self.get(key)
        items = value.tolist() if isinstance(value, np.ndarray) else value
        items = list(items) if isinstance(items, list | tuple) else [items]
        if not items:
            raise self.error(key, f"{key} is empty.")
        return items

    @contextmanager
    def reading(self, key: str) -> Iterator[None]:
        """Gives a reason its place."""
        try:
            yield
        except (ValueError, InputError) as error:
            raise self.error(key, f"{key}: {str(error).removesuffix('.')}" + "." * (str(error)[-1] != "?")) from None

    def texts(self, key: str) -> list[str]:
        items = self.items(key)
        with self.reading(key):
            return [as_text(item) for item in items]

    def text(self, key: str, default: str | None = None) -> str:
        value = self.get(key, default)
        with self.reading(key):
            return as_text(value)

    def name(self, default: str) -> str:
        """It will be that of a dataset and of a column."""
        name = self.text("name", default.replace("/", "_"))
        if name in ("", ".") or re.search("[/\0-\x1f\x7f-\x9f]", name):
            raise self.error("name", f'{quoted(name)} cannot be a name: it must be one line of text without a "/".')
        return name

    def choice(self, key: str, choices: Iterable[str], default: str | None = None) -> str:
        text, choices = self.text(key, default).lower(), list(choices)
        if text not in choices:
            raise self.error(
                key, f"{key} must be {' or '.join(choices)}, not {quoted(text)}.{suggestion(text, choices)}"
            )
        return text

    def numbers(self, key: str, unit: str) -> list[float]:
        items = self.items(key)
        with self.reading(key):
            return [to_si(item, unit) for item in items]

    def number(self, key: str, unit: str, is_positive: bool = False) -> float:
        value = self.get(key)
        with self.reading(key):
            number = to_si(value, unit)
        if is_positive and not number > 0:
            raise self.error(key, f"{key} must be above 0, not {quoted(value)}.")
        return number

    def refuse_bare(self, key: str, si: str, unit: str, usual: float) -> None:
        """Of numbers that should be about so large, beside others that have a unit."""
        for item in self.items(key) if key in self else ():
            if not unit_in(str(item)) and lacks_its_unit(to_si(item, si), factor(unit or si, si), usual):
                raise self.error(
                    key, f'{key}: a bare {item} is in {si or "fractions"}. Write "{item} {unit}" or the like.'
                )

    def count(self, key: str, least: int, default: int | None = None) -> int:
        value = self.get(key, default)
        if (isinstance(value, float) and value.is_integer()) or re.fullmatch(r" *\d{1,18} *", str(value)):
            value = int(value)
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
            raise self.error(key, f"{key} must be a whole number of {least} or more, not {quoted(value)}.")
        return int(value)

    def table(self, key: str) -> "Entry":
        if not isinstance(values := self.values.get(key, {}), Mapping):
            raise self.error(key, f"{key} must be a table, headed [{key}].")
        return replace(self, values=values, path=(*self.path, key))

    def tables(self, key: str) -> list["Entry"]:
        if isinstance(tables := self.values.get(key, []), Mapping):
            return [self.table(key)]
        if not (isinstance(tables, list | tuple) and tables and all(isinstance(one, Mapping) for one in tables)):
            raise self.error(key, f"a study needs one or more tables, each headed [[{key}]].")
        return [replace(self, values=one, path=(key, index)) for index, one in enumerate(tables)]


@contextmanager
def noting(problems: Problems) -> Iterator[None]:
    """So that one mistake does not hide the next."""
    try:
        yield
    except InputError as error:
        problems.errors.append(str(error))


def top_entry(source: StudySource, problems: Problems) -> tuple[Entry, str]:
    """With the file's text."""
    if isinstance(source, Mapping):
        return Entry(source, "the study", Path(), {}), ""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a study is the path of a file or a dictionary, not {quoted(source)}.")
    if is_a_study(Path(source)):
        raise InputError(f"{label(Path(source))}: this is what a study wrote. A fit needs the study's TOML file.")
    text = read_text(path := Path(source), limits.STUDY_FILE_BYTES, problems)
    try:
        return Entry(parse_toml(text), label(path), path.parent, lines_of_keys(text)), text
    except ValueError as error:
        hint = ' A quantity with a unit needs quotes, as in "120 mmHg".' * ("Expected newline" in str(error))
        raise InputError(f"{label(path)}: {printable(error, 200)}.{hint}") from None
