"""A case as written, before it is interpreted: the contents of a case file, whatever its source."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from parflow.errors import InputError
from parflow.formats.rows import ADDRESSED, RowOverride, split_address
from parflow.formats.schema import TOP_KEYS, rivals_of
from parflow.formats.tables.text import label, read_text
from parflow.interface import override
from parflow.model import limits
from parflow.model.origins import Source
from parflow.model.problems import Problems, printable, quoted, suggestion


@dataclass
class Draft:
    """Where `settings` would name a file, it may instead hold a `Table` or a mapping of columns."""

    name: str
    file: str
    folder: Path
    settings: dict[str, Any]
    is_foreign: bool = False  # another solver's, whose waveforms keep its own rules
    sources: dict[str, Source] = field(default_factory=dict)  # of the settings that are not where a case file has them
    row_overrides: list[RowOverride] = field(default_factory=list)
    in_units: Callable[[Problems, Any], "Draft"] | None = None  # reads again a file that does not name its units

    def _is_numbered_entry(self, kind: str, name: str, key: str, problems: Problems) -> bool:
        """The entries of a [[table]] in the case file go by their numbers first."""
        entries = self.settings.get(kind)
        if not (isinstance(entries, list) and name.isdecimal() and 1 <= int(name[:9]) <= len(entries)):
            return False
        names = [str(entry.get(ADDRESSED[kind][1])) if isinstance(entry, dict) else "" for entry in entries]
        if name in names and names[int(name) - 1] != name:
            problems.warn(
                override(printable(key)),
                f"this is [[{kind}]] number {name}, whose {ADDRESSED[kind][1]} is {quoted(names[int(name) - 1])}. "
                f"For the one at {quoted(name)}, write the pattern [{name[0]}]{name[1:]}.",
            )
        return True

    def override(self, key: str, value: Any, problems: Problems, where: str = "") -> None:
        """Set a dotted key, such as "run.dx", "inlet.1.period" or "vessel.aorta.young", and drop its rivals."""
        *path, last = key.split(".")
        source = Source(last, place=where or override(printable(key, 200)))
        if address := split_address(key):
            files = self.settings.get("network")
            has_rows = address[0] != "inlet" or (isinstance(files, dict) and "inlets" in files)
            is_number = has_rows and self._is_numbered_entry(*address[:2], key, problems)
            if has_rows and not (is_number and address[0] == "inlet"):  # an [[inlet]] is no row of a table
                self.row_overrides.append(RowOverride(*address, value, source.place, is_number))
                return
        if path and path[0] not in TOP_KEYS:
            raise InputError(f"{source.place}: there is no such setting.{suggestion(path[0], TOP_KEYS)}")
        if key.count(".") == 1 and path[0] in ADDRESSED and path[0] not in self.settings:
            raise InputError(
                f"{source.place}: name the {path[0]} or give a pattern, as in {path[0]}.*.{printable(last)}."
            )
        if path == ["inlet", "*"] and isinstance(entries := self.settings.get("inlet"), list):
            for number in range(1, len(entries) + 1):
                self.override(f"inlet.{number}.{last}", value, problems, where)
            return
        place: Any = self.settings
        for step in path:
            if isinstance(place, list) and step.isdecimal() and 1 <= int(step[:9]) <= len(place):
                place = place[int(step) - 1]
                continue
            place = _only_entry(place, source)
            place = place.setdefault(step, {})
        place = _only_entry(place, source)
        for rival in rivals_of(last):
            place.pop(rival, None)
        place[last], self.sources[key] = value, source


class ForeignInlet(dict[str, Any]):
    """An [[inlet]] that another solver's file gave in its own terms."""

    def __init__(self, entry: dict[str, Any], place: str, source: Source, is_outlet: bool = False) -> None:
        super().__init__(entry)
        self.place, self.source, self.is_outlet = place, source, is_outlet


def _only_entry(place: Any, source: Source) -> dict[str, Any]:
    if isinstance(place, list) and len(place) == 1:
        place = place[0]
    if not isinstance(place, dict):
        hint = f" Number the entry from 1 to {len(place)}, as in inlet.1.period." if isinstance(place, list) else ""
        raise InputError(f"{source.place}: there is no such setting.{hint}")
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
        value = parse_toml(f"value = {text}")["value"]
    except ValueError:
        return text.strip()
    return value if value == value else text.strip()  # NaN would pass for an empty cell


def read_case_file(path: Path, problems: Problems) -> Draft:
    try:
        settings = parse_toml(read_text(path, limits.DOCUMENT_BYTES, problems))
    except ValueError as error:
        hint = ' A quantity with a unit needs quotes, as in dx = "2.5 mm".' if "Expected newline" in str(error) else ""
        raise InputError(f"{label(path)}: {printable(error, 200)}.{hint}") from None
    name = path.resolve().parent.name if path.name == "case.toml" else path.stem
    return Draft(name or "case", label(path), path.parent, settings)
