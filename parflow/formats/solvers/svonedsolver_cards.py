"""The syntax of svOneDSolver's input files: one card a line, and tables of time and value."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from parflow.errors import InputError
from parflow.formats.tables.text import label, read_text
from parflow.formats.tables.units import to_si
from parflow.model import limits
from parflow.model.problems import Problems, quoted, suggestion

# The least number of fields after each keyword.
_KEYWORDS = {
    "MODEL": 0, "NODE": 4, "JOINT": 4, "JOINTINLET": 2, "JOINTOUTLET": 2, "SEGMENT": 15, "DATATABLE": 2,
    "ENDDATATABLE": 0, "MATERIAL": 7, "SOLVEROPTIONS": 6, "OUTPUT": 0, "INCLUDE": 1,
}  # fmt: skip
_MOST_INCLUDES = 100


@dataclass(slots=True)
class Card:
    file: str
    line: int
    fields: list[str]
    rows: list["Card"] = field(default_factory=list)  # of a DATATABLE

    def error(self, message: str) -> InputError:
        return InputError(f"{self.file}, line {self.line}: {message}")

    def number(self, index: int) -> float:
        if index >= len(self.fields):
            raise self.error("the line has too few values.")
        try:
            return to_si(self.fields[index], "")
        except ValueError:
            raise self.error(f"{quoted(self.fields[index])} is not a number.") from None


class Cards:
    def __init__(self, path: Path, problems: Problems) -> None:
        self.of: dict[str, list[Card]] = defaultdict(list)
        self._read(path, problems)

    def _read(self, path: Path, problems: Problems) -> None:
        table, file = None, label(path)
        for number, line in enumerate(read_text(path, limits.DOCUMENT_BYTES, problems).split("\n"), 1):
            words = [word for word in re.split(r"[\s,]+", re.split(r"(?:^|\s)#", line)[0]) if word]
            if not words:
                continue
            keyword, card = words[0].upper(), Card(file, number, words[1:])
            if table and keyword not in _KEYWORDS:
                if len(words) % 2:
                    raise card.error("a table's row holds a time and a value, with a point as the decimal mark.")
                table.rows += [Card(file, number, words[k : k + 2]) for k in range(0, len(words), 2)]
                continue
            if keyword not in _KEYWORDS:
                raise card.error(f"unknown card {quoted(words[0])}.{suggestion(keyword, _KEYWORDS)}")
            if table and keyword != "ENDDATATABLE":
                break
            if len(card.fields) < _KEYWORDS[keyword]:
                raise card.error(f"{keyword} needs {_KEYWORDS[keyword]} fields, and has {len(card.fields)}.")
            self.of[keyword].append(card)
            table = card if keyword == "DATATABLE" else None
            if keyword == "INCLUDE" and card.fields[-1].upper() != "FALSE":
                if len(self.of[keyword]) > _MOST_INCLUDES:
                    raise card.error(
                        f"more than {_MOST_INCLUDES} INCLUDE cards, the limit. Does a file include itself?"
                    )
                self._read(path.parent / card.fields[0], problems)
        if table:
            raise table.error("this DATATABLE has no ENDDATATABLE.")

    def by_name(self, keyword: str, index: int = 0) -> "Named":
        return Named(keyword, self.of[keyword], index)


class Named(dict[str, Card]):
    """Cards of one keyword, by the field that others refer to them with."""

    def __init__(self, keyword: str, cards: list[Card], index: int) -> None:
        self.keyword = keyword
        for card in cards:
            if self.setdefault(card.fields[index].upper(), card) is not card:
                raise card.error(f"{keyword} {quoted(card.fields[index])} is defined twice.")

    def named_by(self, card: Card, index: int) -> Card:
        if (name := card.fields[index].upper()) not in self:
            raise card.error(f"there is no {self.keyword} {quoted(card.fields[index])}.{suggestion(name, self)}")
        return self[name]
