"""A study: a case, what varies in it, what is measured of it, and its members."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from parflow.model.case import Case
from parflow.model.variation import Parameter, Target

PULSE_WAVE = "pulse_wave"  # as a measure's table


@dataclass(frozen=True, slots=True)
class Measure:
    name: str
    quantity: str
    table: str  # of a report, in which its site is a row
    sites: list[tuple[str, float]]  # names and positions; two for a pulse wave
    samples: int = 0  # of a cycle, if it is a whole waveform
    flow: float | None = None  # for which a stenosis's ratio is predicted


class Recipe(NamedTuple):
    """All that a rank needs to run any member."""

    case: Case
    parameters: list[Parameter]
    measures: list[Measure]

    def described(self) -> dict[str, Any]:
        """But for the case, as JSON holds it."""
        parameters = [{key: getattr(one, key) for key in Parameter.__dataclass_fields__} for one in self.parameters]
        return {"parameters": parameters, "measures": [asdict(one) for one in self.measures]}


def parameters_from(description: dict[str, Any]) -> list[Parameter]:
    return [
        Parameter(**one | {"targets": [Target(*target) for target in one["targets"]], "words": tuple(one["words"])})
        for one in description["parameters"]
    ]


def measures_from(description: dict[str, Any]) -> list[Measure]:
    return [Measure(**one | {"sites": list(map(tuple, one["sites"]))}) for one in description["measures"]]


class Design(NamedTuple):
    description: dict[str, Any]  # its kind, and all else that its values follow from
    values: np.ndarray  # [member, parameter]
    labels: np.ndarray | None = None  # of the rows of a user's table
