"""Collects every problem of a case, each with the place it came from."""

import difflib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from parflow.errors import InputError
from parflow.model.origins import Origin

SHOWN_PER_RULE = 10


def printable(text: object, most: int = 80) -> str:
    """A user's text for a message: short, and with no control character to reach the terminal."""
    shown = str(text)
    shown = shown if len(shown) <= most else shown[:most] + "..."
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in shown)


def several(count: int | np.integer, thing: str) -> str:
    return f"{count:,} {thing}{'s' * bool(count != 1)}"


def quoted(text: object) -> str:
    return f'"{printable(text)}"'


def suggestion(word: object, choices: Iterable[str], most: int = 1, least_likeness: float = 0.6) -> str:
    by_lower = {choice.lower(): choice for choice, _ in zip(choices, range(5_000), strict=False)}
    close = difflib.get_close_matches(str(word).lower()[:80], by_lower, most, least_likeness)
    return f" Did you mean {' or '.join(quoted(by_lower[name]) for name in close)}?" if close else ""


def counted(more: int) -> str:
    return f" ({more:,} more like it.)" if more > 0 else ""


@dataclass(slots=True)
class Problems:
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _flagged: dict[tuple[str, str, int], np.ndarray] = field(default_factory=dict)

    def error(self, place: str, message: str) -> None:
        self.errors.append(f"{place}: {message}")

    def warn(self, place: str, message: str) -> None:
        self.warnings.append(f"{place}: {message}")

    def clear(self) -> None:
        self.errors, self.warnings, self._flagged = [], [], {}

    def first_of(self, alike: Sequence[tuple[str, str]], warning: bool = True) -> None:
        """One line for places and messages of one kind."""
        if alike:
            (self.warn if warning else self.error)(alike[0][0], alike[0][1] + counted(len(alike) - 1))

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
        shown = 1 if warning else SHOWN_PER_RULE
        for row in rows[:shown]:
            place, text = origin.place(row, column), message if isinstance(message, str) else message(row)
            if origin.source(row, column).place:  # one value, which many rows share
                lines.append(f"{place}: {text}")
                return
            name = "" if names is None or place.endswith(")") else printable(names[row])  # unless the place has it
            lines.append(f"{place} ({name}): {text}" if name else f"{place}: {text}")
        if len(rows):
            lines[-1] += counted(len(rows) - shown)

    def raise_errors(self, subject: str = "case") -> None:
        self.errors, self.warnings = list(dict.fromkeys(self.errors)), list(dict.fromkeys(self.warnings))
        if len(self.errors) == 1 and not self.warnings:
            raise InputError(self.errors[0])
        if self.errors:
            count = f"{len(self.errors)} problem{'s' * (len(self.errors) > 1)}"
            lines = [*self.errors, *(f"warning: {warning}" for warning in self.warnings)]
            raise InputError("\n  ".join([f"the {subject} has {count}:", *lines]))
