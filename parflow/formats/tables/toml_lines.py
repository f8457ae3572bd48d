"""The line on which each table and key of a TOML file stands, which its parser does not tell."""

import re
import tomllib
from collections.abc import Iterator
from typing import Any

KeyPath = tuple[str | int, ...]  # an entry of a [[table]] has its index after the table's name
_MOST_TRIALS = 200  # at finding the end of one statement


def _statements(text: str) -> Iterator[tuple[int, bool, dict[str, Any]]]:
    """The first line of each, whether it is a heading, and what it means alone."""
    held: list[str] = []
    trials = 0
    for number, line in enumerate(text.split("\n"), 1):
        held.append(line)
        if len(held) == 1 or re.search(r"[\]}]|\"\"\"|'''", line):
            try:
                meaning = tomllib.loads("\n".join(held))
            except tomllib.TOMLDecodeError:
                if (trials := trials + 1) == _MOST_TRIALS:
                    return
                continue
            yield number + 1 - len(held), held[0].lstrip().startswith("["), meaning
            held, trials = [], 0


def _paths(value: Any, path: KeyPath) -> Iterator[KeyPath]:
    yield path
    for key, child in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        if isinstance(value, dict) or isinstance(child, dict):
            yield from _paths(child, (*path, key))


def lines_of_keys(text: str) -> dict[KeyPath, int]:
    """Of a valid file."""
    lines: dict[KeyPath, int] = {}
    table: KeyPath = ()
    for number, is_heading, meaning in _statements(text):
        paths = list(_paths(meaning, () if is_heading else table))
        if is_heading:
            table = paths[-1]
            while isinstance(table[-1], int) and table in lines:
                table = (*table[:-1], int(table[-1]) + 1)
            paths[-1] = table
        for path in paths[1:]:
            lines.setdefault(path, number)
    return lines
