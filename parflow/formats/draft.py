"""A case as written, before it is interpreted: the contents of a case file, whatever its source."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parflow.errors import InputError
from parflow.formats.schema import rivals_of
from parflow.formats.tables.text import label, read_text
from parflow.model import limits
from parflow.model.problems import Problems, printable, quoted


@dataclass
class Draft:
    """Where `settings` would name a file, it may instead hold a `Table` or a mapping of columns."""

    name: str
    file: str
    folder: Path
    settings: dict[str, Any]
    sorts_waveforms: bool = False  # files of a solver that takes times in any order

    def override(self, key: str, value: Any) -> None:
        """Set a dotted key, such as "run.dx" or "inlet.1.period", and drop the keys that rival it."""
        *path, last = key.split(".")
        place: Any = self.settings
        for step in path:
            if isinstance(place, list) and step.isdecimal() and 1 <= int(step[:9]) <= len(place):
                place = place[int(step) - 1]
                continue
            place = _only_entry(place, key)
            place = place.setdefault(step, {})
        place = _only_entry(place, key)
        for rival in rivals_of(last):
            place.pop(rival, None)
        place[last] = value


def _only_entry(place: Any, key: str) -> dict[str, Any]:
    if isinstance(place, list) and len(place) == 1:
        place = place[0]
    if not isinstance(place, dict):
        hint = f" Number the entry from 1 to {len(place)}, as in inlet.1.period." if isinstance(place, list) else ""
        raise InputError(f"--set {printable(key)}: there is no such setting.{hint}")
    return place


def _depth(value: Any, depth: int = 0) -> int:
    children = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if depth > limits.NESTING:
        return depth
    return max((_depth(child, depth + 1) for child in children), default=depth)


def parse_toml(text: str) -> dict[str, Any]:
    """Raises ValueError with the reason."""
    too_deep = ValueError(f"it is nested more than {limits.NESTING} deep, the limit")
    if any(
        line.partition("=")[0].partition("#")[0].count(".") > 1000
        for line in text.split("\n")
        if "=" in line or "[" in line[:2]
    ):
        raise too_deep  # the parser's time grows with the square of a dotted key's length
    try:
        settings = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    if _depth(settings) > limits.NESTING:
        raise too_deep
    return settings


def parse_assignment(assignment: str) -> tuple[str, Any]:
    key, equals, text = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(f'--set {quoted(assignment)}: write KEY=VALUE, as in --set defaults.tau="10 ms".')
    return key.strip(), parse_value(text)


def parse_value(text: str) -> Any:
    """As TOML if it can be, and as text otherwise."""
    try:
        return parse_toml(f"value = {text}")["value"]
    except ValueError:
        return text.strip()


def read_case_file(path: Path, problems: Problems) -> Draft:
    try:
        settings = parse_toml(read_text(path, limits.DOCUMENT_BYTES, problems))
    except ValueError as error:
        hint = ' A quantity with a unit needs quotes, as in dx = "2.5 mm".' if "Expected newline" in str(error) else ""
        raise InputError(f"{label(path)}: {printable(error, 200)}.{hint}") from None
    name = path.resolve().parent.name if path.name == "case.toml" else path.stem
    return Draft(name or "case", label(path), path.parent, settings)
