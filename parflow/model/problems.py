"""Collects every problem of a case, each with the place it came from."""

import difflib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from parflow.errors import InputError

SHOWN_PER_RULE = 10


def printable(text: object, most: int = 80) -> str:
    """A user's text for a message: short, and with no control character to reach the terminal."""
    shown = str(text)
    shown = shown if len(shown) <= most else shown[:most] + "..."
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in shown)


def quoted(text: object) -> str:
    return f'"{printable(text)}"'


def suggestion(word: object, choices: Iterable[str]) -> str:
    by_lower = {choice.lower(): choice for choice, _ in zip(choices, range(5_000), strict=False)}
    close = difflib.get_close_matches(str(word).lower()[:80], by_lower, n=1)
    return f" Did you mean {quoted(by_lower[close[0]])}?" if close else ""


@dataclass(slots=True)
class Origin:
    """Where the rows of a table came from."""

    prefix: str  # such as "vessels.csv, row"
    numbers: np.ndarray | None = None  # of each row in its file; 1, 2, ... if None
    defaults: str = ""  # where inherited values came from
    inherited: dict[str, np.ndarray] = field(default_factory=dict)
    numbered: bool = True

    def place(self, row: int, column: str = "") -> str:
        if column in self.inherited and self.inherited[column][row]:
            return self.defaults
        if not self.numbered:
            return self.prefix
        return f"{self.prefix} {row + 1 if self.numbers is None else self.numbers[row]}"


@dataclass(slots=True)
class Problems:
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _flagged: dict[tuple[str, str, int], np.ndarray] = field(default_factory=dict)

    def error(self, place: str, message: str) -> None:
        self.errors.append(f"{place}: {message}")

    def warn(self, place: str, message: str) -> None:
        self.warnings.append(f"{place}: {message}")

    def flagged(self, origin: Origin, column: str, count: int) -> np.ndarray:
        return self._flagged.get((origin.prefix, column, count), np.zeros(count, bool))

    def excuse(self, origin: Origin, column: str, rows: np.ndarray) -> None:
        """Say no more of these values: their error is already reported."""
        self._flagged[origin.prefix, column, len(rows)] = rows | self.flagged(origin, column, len(rows))

    def rows(
        self,
        origin: Origin,
        column: str,
        bad: np.ndarray,
        message: str | Callable[[int], str],
        names: np.ndarray | None = None,
        warning: bool = False,
    ) -> None:
        """Report the rows where `bad` holds. A value that is already in error is not reported again."""
        if not bad.any():
            return
        rows = np.flatnonzero(bad & ~self.flagged(origin, column, len(bad)))
        if not warning:
            self.excuse(origin, column, bad)
        lines = self.warnings if warning else self.errors
        shown = 3 if warning else SHOWN_PER_RULE
        for row in rows[:shown]:
            place, text = origin.place(row, column), message if isinstance(message, str) else message(row)
            if place == origin.defaults:
                lines.append(f"{place}: {text}")
                return
            name = "" if names is None else printable(names[row])
            lines.append(f"{place} ({name}): {text}" if name else f"{place}: {text}")
        if len(rows) > shown:
            lines[-1] += f" ({len(rows) - shown:,} more like it.)"

    def raise_errors(self) -> None:
        if len(self.errors) == 1 and not self.warnings:
            raise InputError(self.errors[0])
        if self.errors:
            count = f"{len(self.errors)} problem{'s' * (len(self.errors) > 1)}"
            lines = [*self.errors, *(f"warning: {warning}" for warning in self.warnings)]
            raise InputError("\n  ".join([f"the case has {count}:", *lines]))
