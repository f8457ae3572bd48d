"""The layout of a result file (docs/results.md)."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parflow.formats.hdf5 import RESULT, VERSIONS
from parflow.formats.native import embed_case
from parflow.model.case import Case, probed_vessels
from parflow.model.coronary import recorded_elements
from parflow.model.division import Division
from parflow.model.rheology import haematocrit_of
from parflow.parallel.storage import Rows, write_file
from parflow.parallel.team import Team
from parflow.results.result import ELEMENT_UNITS
from parflow.version import VERSION

QUANTITIES = {"area": "m^2", "flow": "m^3/s", "pressure": "Pa"}
TIMED = ("cells", "nodes", "circuits", "waiting", "output")


class Samples(NamedTuple):
    rows: np.ndarray  # of this rank's points, in the whole network
    time: np.ndarray
    values: np.ndarray  # [point, time, area | flow | pressure]


def groups_of(case: Case) -> list[str]:
    """Those that its result has."""
    wanted = {
        "fields": case.output.fields,
        "elements": recorded_elements(case),
        "stenoses": case.vessels.is_stenosed.any(),
    }
    return ["probes", *(name for name, is_wanted in wanted.items() if is_wanted)]


def _datasets(group: str, samples: Samples) -> dict[str, Rows]:
    rows, values, quantities = samples.rows, samples.values, QUANTITIES
    if group == "elements":  # each has two points
        rows, values, quantities = rows[::2] // 2, np.concatenate([values[::2], values[1::2]], axis=2), ELEMENT_UNITS
    return {f"{group}/{name}": Rows(rows, values[:, :, k], units) for k, (name, units) in enumerate(quantities.items())}


def sampled_datasets(groups: dict[str, Samples]) -> dict[str, Rows]:
    return {name: rows for group, samples in groups.items() for name, rows in _datasets(group, samples).items()}


def labels_of(
    case: Case, settled: Case, division: Division, groups: dict[str, Samples]
) -> Iterator[tuple[str, np.ndarray, str]]:
    """The name, values and units of each dataset but the samples. `settled` is the case as the solver has it."""
    probed, positions = probed_vessels(case), np.array(case.output.positions, float)
    yield "vessels/name", case.vessels.name, ""
    yield "vessels/cells", division.cells + division.links, "1"
    yield "vessels/links", division.links, "1"
    if case.blood.rheology != "newtonian":
        yield "vessels/viscosity", settled.vessels.viscosity, "Pa*s"
        yield "vessels/haematocrit", haematocrit_of(settled), "1"
    yield "probes/vessel", np.repeat(probed, len(positions)), "1"
    yield "probes/position", np.tile(positions, len(probed)), "1"
    if "fields" in groups:
        for name, values in zip(("vessel", "position", "width"), division.pieces(), strict=True):
            yield f"fields/{name}", values, "1"
    if "elements" in groups:
        yield "elements/name", settled.elements.name[: recorded_elements(case)], ""
        yield "elements/kind", settled.elements.kind[: recorded_elements(case)], ""
    if "stenoses" in groups:
        narrowed = np.flatnonzero(case.vessels.is_stenosed)
        yield "stenoses/vessel", np.repeat(narrowed, 2), "1"
        yield "stenoses/position", case.vessels.stenosis_bounds(narrowed).ravel(), "1"
    for group, samples in groups.items():
        yield f"{group}/time", samples.time, "s"


def describe_result(case: Case, settled: Case, division: Division, groups: dict[str, Samples], file: Any) -> None:
    """All that the leader writes."""
    file.attrs.update({"format": RESULT, "version": VERSIONS[RESULT], "parflow": VERSION})
    for name, values, units in labels_of(case, settled, division, groups):
        file.create_dataset(name, data=values).attrs["units"] = units
    embed_case(case, file.create_group("case"))


def write_result(
    team: Team,
    path: Path,
    describe: Callable[[Any], None],
    groups: dict[str, Samples],
    attributes: dict[str, Any],
    timings: dict[str, float],
    replace: bool,
) -> Path:
    """Collective. The leader lets `describe` begin the file."""
    began = time.perf_counter()

    def last_attributes() -> dict[str, Any]:
        everyones = team.everyones(timings | {"output": timings["output"] + time.perf_counter() - began})
        return attributes | {f"seconds_{name}": np.array([own[name] for own in everyones]) for name in TIMED}

    return write_file(team, path, sampled_datasets(groups), describe, last_attributes, replace)
