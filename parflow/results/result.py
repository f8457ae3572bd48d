"""Reads a result file."""

import math
import os
import warnings
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from parflow.errors import CaseWarning, InputError
from parflow.formats.hdf5 import RESULT
from parflow.formats.tables.text import label
from parflow.interface import override
from parflow.model.case import Case
from parflow.model.columns import texts
from parflow.model.problems import quoted
from parflow.model.vessels import index_of
from parflow.results.stored import Stored, optional

UNITS = {"pressure": "Pa", "flow": "m^3/s", "area": "m^2"}
ELEMENT_UNITS = {"volume": "m^3", "flow": "m^3/s", "pressure": "Pa", "upstream": "Pa"}
_VALUES_AT_ONCE = 4_000_000


class Trace(NamedTuple):
    """Waveforms at one place, in SI units."""

    time: np.ndarray
    pressure: np.ndarray
    flow: np.ndarray
    area: np.ndarray


class Field(NamedTuple):
    """Snapshots of one vessel's cells or links, [time, cell], in SI units."""

    time: np.ndarray
    position: np.ndarray  # of their centres, as fractions of the length
    pressure: np.ndarray
    flow: np.ndarray
    area: np.ndarray


class ElementTrace(NamedTuple):
    """Waveforms of a lumped element, in SI units."""

    time: np.ndarray
    flow: np.ndarray  # from `from` to `to`, or into one that stores
    pressure: np.ndarray  # the drop, or the node's
    volume: np.ndarray  # zero if it stores none
    upstream: np.ndarray  # the pressure at `from`, or the node's


class Result(Stored):
    """A result file. It is read as needed, and stays readable if a later run replaces the file."""

    _FORMAT, _LAST_WRITTEN = RESULT, "steps"

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path)
        self.attributes.setdefault("links", 0)  # release 0.1.0 had none
        self.attributes.setdefault("periodic_distance", math.nan)
        self.attributes.setdefault("seconds_circuits", 0 * self.attributes["seconds_cells"])

    def read(self, dataset: str, rows: Any = ()) -> np.ndarray:
        """A dataset of the file, such as "probes/pressure", or some of its rows."""
        if dataset.startswith("fields/") and not self.has_fields:
            advice = override("output.fields", '"10 ms"')
            raise InputError(f"{label(self.path)} has no snapshots. Run with {advice}.")
        return super().read(dataset, rows)

    @property
    def has_fields(self) -> bool:
        return self._has("fields")

    @cached_property
    def elements(self) -> np.ndarray:
        """The names of the lumped elements, in input order; then the parts of any coronary outlets."""
        return self.read("elements/name") if self._has("elements") else texts([])

    def element(self, name: str) -> ElementTrace:
        """The waveforms of a lumped element."""
        try:
            row = index_of(self.elements, name, "element")
        except InputError as error:
            raise InputError(f"{label(self.path)}: {error}") from None
        return ElementTrace(
            self.read("elements/time"), *(self.read(f"elements/{key}", row) for key in ElementTrace._fields[1:])
        )

    @cached_property
    def vessels(self) -> np.ndarray:
        """The names of all vessels, in input order."""
        return self.read("vessels/name")

    @cached_property
    def case(self) -> Case:
        """The case that was run."""
        return self._stored_case()

    def _row_of(self, vessel: str) -> int:
        try:
            return index_of(self.vessels, vessel)
        except InputError as error:
            raise InputError(f"{label(self.path)}: {error}") from None

    def waveform(self, vessel: str, position: float = 0.5) -> Trace:
        """The waveforms at a fraction of a vessel's length that was probed."""
        probes = np.flatnonzero(self.read("probes/vessel") == self._row_of(vessel))
        if not len(probes):
            raise InputError(f"{quoted(vessel)} was not probed. Add it to [output] probes.")
        positions = self.read("probes/position")[probes]
        matches = probes[abs(positions - position) < 1e-9]
        if not len(matches):
            raise InputError(
                f"{quoted(vessel)} was probed at {positions.tolist()}, not at {position:g}. "
                "Add that to [output] positions."
            )
        return Trace(self.read("probes/time"), *(self.read(f"probes/{name}", matches[0]) for name in UNITS))

    def field(self, vessel: str) -> Field:
        """The snapshots of a vessel, if [output] fields asked for them."""
        row, cells = self._row_of(vessel), self.read("vessels/cells")
        rows = slice(cells[:row].sum(), cells[: row + 1].sum())
        values = (self.read(f"fields/{name}", rows).T for name in UNITS)
        return Field(self.read("fields/time"), self.read("fields/position", rows), *values)

    def measures(self, site: str | None = None, *, table: str = "vessels") -> dict[str, Any]:
        """The measures of `parflow report`, over the last cycle and in SI units.

        Of a `site`, such as "radial_R", "radial_R@0" or an element's name, each is a number. Without one they are
        the columns of a `table`: vessels, chambers, valves, elements or stenoses.
        """
        from parflow.results.gauge import columns_of, measures_at

        return columns_of(self, table) if site is None else measures_at(self, site)

    def pulse_wave_velocity(self, a: str, b: str) -> float:
        """From foot to foot between two sites, in m/s. Warns where that is no measure of stiffness."""
        from parflow.results.pulse_wave import pulse_wave_velocity

        wave = pulse_wave_velocity(self, a, b)
        for doubt in wave.doubts:
            warnings.warn(f"{self.path}: {doubt}", CaseWarning, stacklevel=2)
        return wave.velocity

    def _of_elements(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        if not len(self.elements):
            raise InputError(f"{label(self.path)} has no elements.")
        return self.read("elements/time"), {key: self.read(f"elements/{key}") for key in ELEMENT_UNITS}

    def to_pandas(self, *, elements: bool = False) -> Any:
        """All waveforms as a tidy DataFrame: vessel, position, time, pressure, flow, area. Or those of the elements."""
        if elements:
            time, curves = self._of_elements()
            rows = {
                "element": np.repeat(self.elements.astype(object), len(time)),
                "time": np.tile(time, len(self.elements)),
            }
            return optional("pandas").DataFrame(rows | {key: values.ravel() for key, values in curves.items()})
        time, names = self.read("probes/time"), self.vessels[self.read("probes/vessel")].astype(object)
        sites = {"vessel": np.repeat(names, len(time)), "position": np.repeat(self.read("probes/position"), len(time))}
        values = {name: self.read(f"probes/{name}").ravel() for name in UNITS}
        return optional("pandas").DataFrame(sites | {"time": np.tile(time, len(names))} | values)

    def to_xarray(self, *, elements: bool = False) -> Any:
        """All waveforms as a Dataset over vessel, position and time. Or over element and time."""
        if elements:
            time, curves = self._of_elements()
            data = {key: (("element", "time"), curves[key], {"units": units}) for key, units in ELEMENT_UNITS.items()}
            return optional("xarray").Dataset(
                data, {"element": self.elements.tolist(), "time": ("time", time, {"units": "s"})}
            )
        positions, time = np.array(self.case.output.positions, float), self.read("probes/time")
        names = self.vessels[self.read("probes/vessel")[:: len(positions)]].tolist()
        shape, axes = (len(names), len(positions), len(time)), ("vessel", "position", "time")
        values = {
            name: (axes, self.read(f"probes/{name}").reshape(shape), {"units": units}) for name, units in UNITS.items()
        }
        return optional("xarray").Dataset(
            values, {"vessel": names, "position": positions, "time": ("time", time, {"units": "s"})}
        )


def pick(result: Result, dataset: str, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """From blocks of whole rows: HDF5 would fetch a scattered selection value by value."""
    picked = np.empty((len(rows), len(columns)))
    with result._open() as file:
        data = file[dataset]
        step = max(1, _VALUES_AT_ONCE // data.shape[1])
        for block in np.unique(rows // step):
            is_here = rows // step == block
            picked[is_here] = data[block * step : (block + 1) * step][np.ix_(rows[is_here] % step, columns)]
    return picked


def open_result(path: str | os.PathLike[str]) -> Result:
    """Open a result file."""
    return Result(path)
