"""What an experiment reports."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from parflow.results.tables import Row


class Options(NamedTuple):
    quick: bool = False
    reference: Path | None = None


class Check(NamedTuple):
    label: str
    measured: float
    least: float
    most: float

    @property
    def is_met(self) -> bool:
        return bool(self.least <= self.measured <= self.most)  # never for a NaN

    @property
    def expected(self) -> str:
        if math.isinf(self.least) or math.isinf(self.most):
            return f"<= {self.most:g}" if math.isinf(self.least) else f">= {self.least:g}"
        return f"{self.least:g} to {self.most:g}"


@dataclass
class Findings:
    title: str
    checks: list[Check] = field(default_factory=list)
    tables: list[list[Row]] = field(default_factory=list)
    figures: dict[str, Callable[[], Any]] = field(default_factory=dict)  # drawn only if wanted

    def expect(self, label: str, measured: Any, least: float = -math.inf, most: float = math.inf) -> None:
        self.checks.append(Check(label, float(measured), least, most))

    def rows(self) -> list[Row]:
        return [
            {
                "check": check.label,
                "measured": check.measured,
                "expected": check.expected,
                "verdict": "ok" if check.is_met else "MISS",
            }
            for check in self.checks
        ]
