"""Clinical measures of a result's last cycle."""

from dataclasses import dataclass

import numpy as np

from parflow.errors import InputError
from parflow.model.graph import node_graph
from parflow.model.problems import quoted
from parflow.results.result import Result, Trace

_UPSTROKE = 0.6  # of the pulse


@dataclass(frozen=True, slots=True)
class Cycle:
    """The samples of the last whole cycle, or all of them if there is none."""

    samples: slice
    time: np.ndarray
    length: float
    is_whole: bool

    @classmethod
    def last_of(cls, result: Result) -> "Cycle":
        time, period, cycles = result.read("probes/time"), result.attributes["period"], result.attributes["cycles"]
        if len(time) < 2:
            raise InputError(f"{result.path} holds {len(time)} sample(s), too few to measure or plot.")
        first, stop = np.searchsorted(time, (np.array([cycles - 1, cycles]) - 1e-9) * period)
        if cycles and stop - first >= 2:
            return cls(slice(first, stop), time[first:stop], period, True)
        return cls(slice(None), time, time[-1] - time[0], False)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """By the trapezoid rule, closed over the period."""
        gaps = np.diff(self.time, append=self.time[0] + self.length)
        return values @ (gaps + np.roll(gaps, 1)) / (2 * self.length)

    def of(self, trace: Trace) -> Trace:
        return Trace(*(values[self.samples] for values in trace))


def loop_work(pressure: np.ndarray, area: np.ndarray) -> np.ndarray:
    """The closed integral of p dA, in J/m: positive if the loop runs clockwise with A across and p up."""
    pressure = pressure - pressure[..., :1]
    return 0.5 * ((pressure + np.roll(pressure, -1, -1)) * (np.roll(area, -1, -1) - area)).sum(-1)


def _length_weights(positions: np.ndarray) -> np.ndarray:
    if positions.tolist() == [0, 0.5, 1]:
        return np.array([1, 4, 1]) / 6  # Simpson's rule
    order, weights = np.argsort(positions), np.empty(len(positions))
    weights[order] = np.diff(np.r_[0, 0.5 * (positions[order][1:] + positions[order][:-1]), 1])
    return weights


def vessel_measures(result: Result) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The probed vessels, and their measures in SI units: at the probe nearest the middle, but for the energy."""
    case, cycle = result.case, Cycle.last_of(result)
    positions = np.array(case.output.positions, float)
    vessels, middle = result.read("probes/vessel")[:: len(positions)], abs(positions - 0.5).argmin()
    pressure, flow, area = (
        result.read(f"probes/{name}", (slice(None), cycle.samples)).reshape(
            len(vessels), len(positions), len(cycle.time)
        )
        for name in ("pressure", "flow", "area")
    )
    energy = loop_work(pressure, area) @ _length_weights(positions) * case.vessels.length[vessels]
    pressure, flow, area = pressure[:, middle], flow[:, middle], area[:, middle]
    shear = case.blood.viscosity * (case.vessels.profile[vessels, None] + 2) * abs(flow) / area / np.sqrt(area / np.pi)
    return vessels, {
        "systolic": pressure.max(1),
        "diastolic": pressure.min(1),
        "mean_pressure": cycle.mean(pressure),
        "pulse_pressure": np.ptp(pressure, axis=1),
        "mean_flow": cycle.mean(flow),
        "peak_flow": flow[np.arange(len(flow)), abs(flow).argmax(1)],
        "mean_shear": cycle.mean(shear),
        "peak_shear": shear.max(1),
        "wall_loss": energy if cycle.is_whole else np.full(len(vessels), np.nan),
    }


def site_of(result: Result, text: str) -> tuple[str, float]:
    """A vessel's name, with "@0" to "@1" after it for another place than its middle."""
    name, _, position = text.rpartition("@")
    if name and not (result.vessels == text).any():
        try:
            return name, float(position)
        except ValueError:
            pass
    return text, 0.5


def foot_time(cycle: Cycle, pressure: np.ndarray) -> float:
    """Where the steepest tangent to the lower part of the upstroke meets the level of the minimum before it."""
    time, steepest = cycle.time, int(np.diff(pressure).argmax())
    if cycle.is_whole:  # the upstroke may begin in the cycle before
        time, pressure, steepest = np.r_[time - cycle.length, time], np.tile(pressure, 2), steepest + len(time)
    slopes = np.diff(pressure) / np.diff(time)
    if slopes[steepest] <= 0:
        raise InputError("there is no pulse to time at one of the sites.")
    first = max(0, steepest - len(cycle.time) // 3) if cycle.is_whole else 0
    lowest = first + int(pressure[first : steepest + 1].argmin())
    # Higher up, reflected waves steepen it.
    is_low = pressure[lowest : steepest + 1] <= pressure[lowest] + _UPSTROKE * (pressure.max() - pressure[lowest])
    touch = lowest + int(np.where(is_low, slopes[lowest : steepest + 1], 0).argmax())
    return float(time[touch] - (pressure[touch] - pressure[lowest]) / slopes[touch])


def pulse_wave_velocity(result: Result, first: str, second: str) -> dict[str, float]:
    """Foot to foot, over the difference of the two sites' distances from the inlet most directly behind them."""
    from scipy.sparse.csgraph import dijkstra

    case, cycle = result.case, Cycle.last_of(result)
    if not case.inlets:
        raise InputError("a pulse wave velocity needs an inlet to measure distances from.")
    from_inlets = dijkstra(node_graph(case), directed=False, indices=[inlet.node for inlet in case.inlets])
    vessels, distances, feet = case.vessels, [], []
    for name, x in site_of(result, first), site_of(result, second):
        feet.append(foot_time(cycle, cycle.of(result.waveform(name, x)).pressure))
        row = vessels.index(name)
        ways = from_inlets[:, vessels.nodes()[row]] + vessels.length[row] * np.array([x, 1 - x])
        distances.append(ways.min(axis=1))
    with np.errstate(invalid="ignore"):
        gaps = np.nan_to_num(distances[1] - distances[0], posinf=0, neginf=0)  # infinite: it does not reach both
    transit = feet[1] - feet[0]
    if cycle.is_whole:
        transit = (transit + cycle.length / 2) % cycle.length - cycle.length / 2
    distance = float(gaps[(gaps * transit).argmax()])
    if not distance * transit > 0:
        raise InputError(
            f"the pulse does not travel between {quoted(first)} and {quoted(second)}: "
            "choose sites at different distances from the inlet."
        )
    return {"distance": abs(distance), "transit_time": abs(transit), "velocity": distance / transit}
