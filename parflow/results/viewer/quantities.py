"""What the page can colour vessels by. Each is [vessel, place along it, time], in the unit that people read."""

from typing import NamedTuple

import numpy as np

from parflow.model.case import Case
from parflow.model.shape import mean_radius
from parflow.results.clinical import CLINICAL, Unit, flow_unit, length_unit
from parflow.results.measures import Cycle, shear_factors, shear_stress
from parflow.results.result import UNITS, Result, pick

MOST_VALUES = 1_500_000  # of one quantity
LEAST_SAMPLES, MOST_SAMPLES, MOST_PLACES = 48, 250, 5


class Quantity(NamedTuple):
    name: str
    unit: Unit
    values: np.ndarray  # in SI units; NaN for a vessel that has none
    is_size: bool = True  # its colour goes by its magnitude, whichever way it points
    narrowing: int = 0  # at a given flow it goes with 1 / radius to this power, so a throat between probes shows


class Beat(NamedTuple):
    time: np.ndarray
    length: float
    places: np.ndarray
    quantities: list[Quantity]


def of_case(case: Case, shown: np.ndarray) -> Beat:
    sizes = {"Radius": mean_radius(case)[shown], "Length": case.vessels.length[shown]}
    quantities = [Quantity(name, length_unit(np.median(one)), one[:, None, None]) for name, one in sizes.items()]
    return Beat(np.zeros(1), 0.0, np.array([0.5]), quantities)


def _places(positions: np.ndarray, vessels: int) -> np.ndarray:
    """Which of a vessel's probes fit into the page: the middle one, and others if there is room."""
    order, middle = np.argsort(positions), abs(positions - 0.5).argmin()
    count = min(MOST_PLACES, len(positions), MOST_VALUES // (2 * LEAST_SAMPLES * vessels))
    ends = order[np.linspace(0, len(order) - 1, count if count > 2 else 0).round().astype(int)]
    return order[np.isin(order, np.r_[middle, ends])]


def of_result(result: Result, shown: np.ndarray) -> Beat:
    """Over its last cycle."""
    cycle, positions = Cycle.last_of(result), np.array(result.case.output.positions, float)
    first_probe = np.full(len(result.vessels), -1)
    probed = result.read("probes/vessel")[:: len(positions)]
    first_probe[probed] = len(positions) * np.arange(len(probed))
    has_probes = first_probe[shown] >= 0
    places = _places(positions, len(shown))
    most = np.clip(MOST_VALUES // (len(shown) * len(places)), LEAST_SAMPLES, MOST_SAMPLES)
    kept = np.unique(np.linspace(0, len(cycle.time) - 1, most).round().astype(int))
    rows, columns = (first_probe[shown][has_probes, None] + places).ravel(), (cycle.samples.start or 0) + kept
    pressure, flow, area = series = np.full((len(UNITS), len(shown), len(places), len(kept)), np.nan)
    for values, name in zip(series, UNITS, strict=True):
        values[has_probes] = pick(result, f"probes/{name}", rows, columns).reshape(-1, len(places), len(kept))
    velocity, shear = flow / area, shear_stress(shear_factors(result)[shown, None, None], flow, area)
    speed_unit = Unit("cm/s", 1e-2) if np.nanmax(abs(velocity)) > 0.1 else Unit("mm/s", 1e-3)
    quantities = [
        Quantity("Pressure", CLINICAL["pressure"], pressure, is_size=False),
        Quantity("Flow", flow_unit(np.nanmax(abs(flow))), flow),
        Quantity("Velocity", speed_unit, velocity, narrowing=2),
        Quantity("Shear", CLINICAL["mean_shear"], shear, narrowing=3),
    ]
    return Beat(cycle.time[kept] - cycle.time[0], cycle.length, positions[places], quantities)
