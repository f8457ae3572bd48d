"""The syntax of svOneDSolver's input files: one card a line, and tables of time and value."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from parflow.errors import InputError
from parflow.formats.tables.quantities import to_si
from parflow.formats.tables.text import label, read_text
from parflow.model import limits
from parflow.model.problems import Problems, quoted, suggestion

# The least and the most fields after each keyword.
KEYWORDS = {
    "MODEL": (0, math.inf), "NODE": (4, 4), "JOINT": (4, 4), "JOINTINLET": (2, math.inf), "JOINTOUTLET": (2, math.inf),
    "SEGMENT": (15, 16), "DATATABLE": (2, 2), "ENDDATATABLE": (0, 0), "MATERIAL": (7, math.inf),
    "SOLVEROPTIONS": (6, 9), "COUPLING": (1, 3), "OUTPUT": (0, 2), "INCLUDE": (1, 2),
}  # fmt: skip
_MOST_INCLUDES = 100


@dataclass(slots=True)
class Card:
    place: str
    fields: list[str]
    rows: list["Card"] = field(default_factory=list)  # of a DATATABLE

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def number(self, index: int) -> float:
        if index >= len(self.fields):
            raise self.error("the line has too few values.")
        try:
            return to_si(self.fields[index], "")
        except ValueError:
            raise self.error(f"{self.name_of(index)}{quoted(self.fields[index])} is not a number.") from None

    def name_of(self, index: int) -> str:
        return ""


class Cards:
    def __init__(self) -> None:
        self.of: dict[str, list[Card]] = defaultdict(list)

    def read(self, path: Path, problems: Problems) -> None:
        table, file, surplus = None, label(path), defaultdict(list)
        for number, line in enumerate(read_text(path, limits.DOCUMENT_BYTES, problems).split("\n"), 1):
            words = [word for word in re.split(r"[\s,]+", re.split(r"(?:^|\s)#", line)[0]) if word]
            if not words:
                continue
            keyword, card = words[0].upper(), Card(f"{file}, line {number}", words[1:])
            if table and keyword not in KEYWORDS:
                if len(words) % 2:
                    raise card.error("a table's row holds a time and a value, with a point as the decimal mark.")
                table.rows += [Card(card.place, words[k : k + 2]) for k in range(0, len(words), 2)]
                continue
            if keyword not in KEYWORDS:
                raise card.error(f"unknown card {quoted(words[0])}.{suggestion(keyword, KEYWORDS)}")
            if table and keyword != "ENDDATATABLE":
                break
            if len(card.fields) < KEYWORDS[keyword][0]:
                raise card.error(f"{keyword} needs {KEYWORDS[keyword][0]} fields, and has {len(card.fields)}.")
            if len(card.fields) > (most := KEYWORDS[keyword][1]):
                surplus[keyword].append(
                    (card.place, f"{keyword} has {most} fields, and what follows them is not used.")
                )
            self.of[keyword].append(card)
            table = card if keyword == "DATATABLE" else None
            if keyword == "INCLUDE" and card.fields[-1].upper() != "FALSE":
                if len(self.of[keyword]) > _MOST_INCLUDES:
                    raise card.error(
                        f"more than {_MOST_INCLUDES} INCLUDE cards, the limit. Does a file include itself?"
                    )
                self.read(path.parent / card.fields[0], problems)
        if table:
            raise table.error("this DATATABLE has no ENDDATATABLE.")
        for alike in surplus.values():
            problems.first_of(alike)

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
