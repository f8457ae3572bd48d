"""Headings as people write them: the column's own name or the field's, with a unit in any usual place."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from parflow.formats.tables.text import folded
from parflow.formats.tables.units import is_unit

_BRACKETED = re.compile(r"([^\[({]*)(?:\[(.*)\]|\((.*)\)|\{(.*)\})\s*", re.S)
_BEFORE_A_UNIT = re.compile(r"\s*[/,:]\s*|\s+in\s+|[\s_.-]+", re.I)
_WITH_AN_ASIDE = re.compile(r"([^\[({]+?)\s*\((\w+)\)\s*([\[(].*[\])])")  # as in Q(t) [mL/s]
_LAST_BRACKET = re.compile(r"(.*[\])].*\w)\s*[\[(]([^\[\]]*)[\])]")
_LONGEST = 200


class Heading(NamedTuple):
    name: str  # as written, without the unit
    unit: str = ""
    key: str | None = None
    rank: int = 0  # of two headings for one column the lower counts


@dataclass(frozen=True)
class Schema:
    units: dict[str, str | None]  # of each column; None for text
    aliases: dict[str, str] = field(default_factory=dict)  # of a column, between commas, the likeliest first
    misleading: dict[str, str] = field(default_factory=dict)  # what to say of headings that match a pattern
    rivals: Callable[[str], set[str]] = lambda key: set()  # columns that say the same in another way
    least: int = 2  # known columns that make a row the heading
    has_spare_columns: bool = False  # which then get no warning
    is_key: Callable[[str], bool] | None = None  # for text columns beyond `units`

    @cached_property
    def _keys(self) -> dict[str, tuple[str, int]]:
        others = {
            folded(alias): (key, rank)
            for key, aliases in self.aliases.items()
            for rank, alias in enumerate(aliases.split(","), 1)
        }
        return others | {folded(key): (key, 0) for key in self.units}

    def _named(self, name: str, unit: str) -> Heading:
        if self.is_key and self.is_key(name):
            return Heading(name, unit, name)
        return Heading(name, unit, *self._keys.get(folded(re.sub("['’]", "", name)), (None, 0)))

    def _with_a_bare_unit(self, text: str, has_ends: bool) -> Heading | None:
        for gap in _BEFORE_A_UNIT.finditer(text):
            # In "radius in mm", the "in" is an end only beside a "radius out".
            for name in [text[: gap.start()] + " in"] * (has_ends and gap[0].strip().lower() == "in") + [
                text[: gap.start()]
            ]:
                found = self._named(name, text[gap.end() :])
                if found.key and (si := self.units.get(found.key)) and is_unit(found.unit, si, only_own=True):
                    return found._replace(rank=found.rank or 1)
        return None

    def read(self, heading: str, has_ends: bool = False) -> Heading:
        text = heading.strip()
        if aside := len(text) <= _LONGEST and _WITH_AN_ASIDE.fullmatch(text):
            text = f"{aside[1]} {'' if aside[2] == 't' else aside[2]} {aside[3]}"
        if self.is_key and len(text) <= _LONGEST and (last := _LAST_BRACKET.fullmatch(text)) and self.is_key(last[1]):
            return Heading(last[1], last[2].strip(), last[1])  # whose pattern may have brackets of its own
        match = _BRACKETED.fullmatch(text)
        found = self._named(match[1].strip(), "".join(match.groups("")[1:]).strip()) if match else self._named(text, "")
        if found.key or len(text) > _LONGEST:
            return found
        if match and (both := re.fullmatch(r"(.+)[\s,]+\S+", found.name)):  # a name and its symbol
            symbol, named = (
                self._named(found.name[both.end(1) :].strip(), ""),
                self._named(both[1].strip(" ,"), found.unit),
            )
            if named.key and named.key == symbol.key:
                return named._replace(name=found.name, rank=named.rank or 1)
        return self._with_a_bare_unit(text, has_ends) or found

    def read_all(self, headings: Sequence[str]) -> list[Heading]:
        has_ends = any(re.search(r"(?i)[\s_]out\b", text) for text in headings)
        return [self.read(text, has_ends) for text in headings]

    def hint(self, name: str) -> str:
        """For a heading that is not known."""
        for pattern, remark in self.misleading.items():
            if re.fullmatch(pattern, folded(name[:_LONGEST])):
                return f" {remark}"
        spellings = {alias.strip(): key for key, aliases in self.aliases.items() for alias in aliases.split(",")}
        spellings = {text: key for text, key in (spellings | {key: key for key in self.units}).items() if len(text) > 2}
        close = difflib.get_close_matches(name.lower()[:80], spellings, 1, 0.7)
        return f' Did you mean "{spellings[close[0]]}"?' if close else ""
