"""A result that is held in memory, and never written."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from parflow.model.case import Case
from parflow.model.division import Division
from parflow.results.result import Result


class HeldResult(Result):
    def __init__(
        self, case: Case, division: Division, datasets: dict[str, np.ndarray], attributes: dict[str, Any]
    ) -> None:
        self.path, self.case, self.division, self.attributes = Path(case.name), case, division, attributes
        self._datasets = datasets

    def _open(self) -> Any:
        return nullcontext(self._datasets)

    def _has(self, group: str) -> bool:
        return f"{group}/time" in self._datasets
