"""What the members of a study have given so far, and the layout of its file (docs/studies.md)."""

import json
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parflow.formats.hdf5 import STUDY, VERSIONS
from parflow.formats.native import embed_case
from parflow.model.columns import texts
from parflow.model.study import Design, Measure, Recipe
from parflow.parallel.storage import write_file
from parflow.parallel.team import Team
from parflow.results.clinical import SI
from parflow.version import VERSION

NOT_RUN = "not run yet"
FACTS = {"cycles": "1", "period": "s", "periodic_distance": "1"}  # of each member's run, with their units


class Row(NamedTuple):
    """Of one member. It has no values if it failed."""

    values: list[float | np.ndarray]
    facts: dict[str, float]
    reason: str
    warning: str


def dataset_of(measure: Measure) -> str:
    return f"{'waveforms' if measure.samples else 'measures'}/{measure.name}"


class Ledger:
    def __init__(self, recipe: Recipe, design: Design, text: str) -> None:
        self.recipe, self.design, self.text, count = recipe, design, text, len(design.values)
        self.units = {dataset_of(one): SI[one.quantity].name for one in recipe.measures}
        self.units |= {f"members/{key}": unit for key, unit in FACTS.items()}
        self.columns = {name: np.full(count, np.nan) for name in self.units}
        self.columns |= {
            dataset_of(one): np.full((count, one.samples), np.nan) for one in recipe.measures if one.samples
        }
        self.columns |= {
            "members/done": np.zeros(count, bool),
            "members/reason": texts([NOT_RUN] * count),
            "members/warning": texts([""] * count),
        }

    @property
    def done(self) -> np.ndarray:
        return self.columns["members/done"]

    def enter(self, member: int, row: Row) -> None:
        for measure, value in zip(self.recipe.measures, row.values, strict=False):
            self.columns[dataset_of(measure)][member] = value
        for key, entry in (*row.facts.items(), ("reason", row.reason), ("warning", row.warning), ("done", True)):
            self.columns[f"members/{key}"][member] = entry

    def _describe(self, file: Any) -> None:
        def add(name: str, values: Any, units: str = "") -> Any:
            dataset = file.create_dataset(name, data=values)
            dataset.attrs["units"] = units
            return dataset

        file.attrs.update({"format": STUDY, "version": VERSIONS[STUDY], "parflow": VERSION})
        for group in "parameters", "measures", "waveforms":
            file.create_group(group, track_order=True)
        for parameter, values in zip(self.recipe.parameters, self.design.values.T, strict=True):
            dataset = add(f"parameters/{parameter.name}", values, parameter.unit or "1")
            if parameter.words:
                dataset.attrs["words"] = list(map(str, parameter.words))
        for name, values in self.columns.items():
            add(name, values, (self.units[name] or "1") if name in self.units else "")
        if self.design.labels is not None:
            add("members/label", self.design.labels)
        add("study/text", self.text)
        add("study/description", json.dumps(self.recipe.described() | {"design": self.design.description}))
        embed_case(self.recipe.case, file.create_group("case"))

    def write(self, path: Path, attributes: dict[str, Any]) -> None:
        """An earlier file stays until this one is whole."""
        last = attributes | {"complete": bool(self.done.all()), "members": len(self.done)}
        write_file(Team(), path, {}, self._describe, partial(dict, last))
