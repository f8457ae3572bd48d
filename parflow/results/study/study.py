"""Reads the file of a study."""

import json
import os
from functools import cached_property
from typing import Any

import numpy as np

from parflow.errors import InputError
from parflow.formats.hdf5 import STUDY
from parflow.model.case import Case
from parflow.model.problems import quoted, suggestion
from parflow.model.study import Design, Measure, Recipe, measures_from, parameters_from
from parflow.model.variation import Parameter, varied
from parflow.results.clinical import SI
from parflow.results.stored import Stored, optional
from parflow.results.study import statistics
from parflow.results.study.ledger import dataset_of


class Study(Stored):
    """The file of a study. All arrays have a row per member, in the design's order, and are in SI units."""

    _FORMAT, _LAST_WRITTEN = STUDY, "members"

    def __len__(self) -> int:
        return self.attributes["members"]

    def _text(self, name: str) -> str:
        with self._open() as file:
            return file[f"study/{name}"][()].decode()

    @cached_property
    def _description(self) -> dict[str, Any]:
        with self._open() as file:
            return json.loads(file["study/description"][()])

    @cached_property
    def _parameters(self) -> list[Parameter]:
        return parameters_from(self._description)

    @cached_property
    def _measures(self) -> list[Measure]:
        return measures_from(self._description)

    @cached_property
    def _recipe(self) -> Recipe:
        return Recipe(self._stored_case(), self._parameters, self._measures)

    @cached_property
    def _design(self) -> Design:
        labels = self.read("members/label") if self._has("members/label") else None
        return Design(self._description["design"], np.stack(list(self.parameters.values()), axis=1), labels)

    @cached_property
    def parameters(self) -> dict[str, np.ndarray]:
        """By name. One that chooses among words has the number of its word, from 0."""
        return {one.name: self.read(f"parameters/{one.name}") for one in self._parameters}

    @cached_property
    def measures(self) -> dict[str, np.ndarray]:
        """By name, but for whole waveforms. NaN where a member failed or has not run."""
        return {one.name: self.read(dataset_of(one)) for one in self._measures if not one.samples}

    @cached_property
    def reasons(self) -> np.ndarray:
        """Why each member has no measures; empty if it has."""
        return self.read("members/reason")

    def waveform(self, name: str) -> np.ndarray:
        """[member, sample], evenly over each member's last cycle, without its end."""
        known = [one.name for one in self._measures if one.samples]
        if name not in known:
            raise InputError(f"{self.path} has no waveform {quoted(name)}.{suggestion(name, known)}")
        return self.read(f"waveforms/{name}")

    def case(self, member: int) -> Case:
        """The case of a member, counted from 0, to run on its own."""
        if not (isinstance(member, int | np.integer) and 0 <= member < len(self)):
            raise InputError(f"{self.path} has the members 0 to {len(self) - 1}, and no {quoted(member)}.")
        return varied(self._recipe.case, self._parameters, self._design.values[member])

    def sobol_indices(self) -> dict[str, dict[str, statistics.Indices]]:
        """By measure and then by parameter, of a sensitivity design.

        Each has `first` and `total`, and the half-widths of their 95 % intervals, `first_error` and `total_error`.
        """
        if self._design.description["kind"] != "sensitivity":
            raise InputError(f'{self.path}: Sobol indices need a design of kind = "sensitivity".')
        return statistics.sobol_indices(self.measures, list(self.parameters), str(self.path))

    def _columns(self) -> dict[str, np.ndarray]:
        columns = {} if self._design.labels is None else {"label": self._design.labels.astype(object)}
        for one in self._parameters:
            values = self.parameters[one.name]
            columns[one.name] = np.array(one.words, object)[values.astype(int)] if one.words else values
        notes = {"reason": self.reasons.astype(object), "warning": self.read("members/warning").astype(object)}
        return columns | self.measures | notes

    def to_pandas(self) -> Any:
        """A DataFrame with a row per member: its parameters, its measures, and any reason or warning."""
        return optional("pandas").DataFrame(self._columns()).rename_axis("member")

    def to_xarray(self) -> Any:
        """A Dataset over member. Waveforms are also over phase, the share of the cycle that has passed."""
        units = {one.name: one.unit for one in self._parameters if not one.words}
        units |= {one.name: SI[one.quantity].name for one in self._measures}
        data: dict[str, Any] = {name: ("member", values) for name, values in self._columns().items()}
        axes: dict[str, np.ndarray] = {"member": np.arange(len(self))}
        counts = list(dict.fromkeys(one.samples for one in self._measures if one.samples))
        for one in (one for one in self._measures if one.samples):
            axis = "phase" if one.samples == counts[0] else f"phase_{one.samples}"
            data[one.name], axes[axis] = (
                (("member", axis), self.waveform(one.name)),
                np.arange(one.samples) / one.samples,
            )
        data = {name: (*own, {"units": units[name] or "1"} if name in units else {}) for name, own in data.items()}
        return optional("xarray").Dataset(data, axes)


def open_study(path: str | os.PathLike[str]) -> Study:
    """Open the file of a study, also one that is still running."""
    return Study(path)
