"""The pulse wave velocity between two sites: from foot to foot, and as the walls on the way would have it."""

from typing import NamedTuple

import numpy as np

from parflow.errors import InputError
from parflow.interface import override
from parflow.model.case import Case, fed_by_elements
from parflow.model.graph import node_graph, shortest_path
from parflow.model.problems import quoted
from parflow.model.wall import wall_at
from parflow.results.measures import Cycle, site_of
from parflow.results.result import Result

_UPSTROKE = 0.6  # of the pulse
_AGREEMENT = 0.1
_LEAST_SAMPLES = 3  # in the transit time
_POINTS = (np.arange(32) + 0.5) / 32
Spans = tuple[np.ndarray, np.ndarray, np.ndarray]


class PulseWave(NamedTuple):
    distance: float
    transit_time: float
    velocity: float
    wave_speed: float
    doubts: list[str]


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


def _travel_time(
    case: Case, vessel: np.ndarray, start: np.ndarray, stop: np.ndarray, pressure: float, omega: float
) -> float:
    """Of a small wave of that frequency over some spans of vessels, without friction or reflections."""
    x = start[:, None] + (stop - start)[:, None] * _POINTS
    wall = wall_at(case, np.repeat(vessel, len(_POINTS)), x.ravel())
    lag = 1j * omega * wall.tau
    modulus = (wall.relaxed_stiffness + lag * wall.stiffness) / (1 + lag) * (1 + 1j * omega * wall.retardation)
    slowness = np.sqrt(case.blood.density / (modulus * wall.bulk(wall.area_at(np.full(x.size, pressure))))).real
    return float(slowness.reshape(x.shape).mean(axis=1) @ (abs(stop - start) * case.vessels.length[vessel]))


def _spans_to(case: Case, inlet: int, vessel: int, x: float, side: int) -> Spans:
    """The vessel, start and stop of each stretch from an inlet's node to a site, whose vessel is entered at `side`."""
    whole = [row for row, _ in shortest_path(case, inlet, int(case.vessels.nodes()[vessel, side])) or []]
    return np.array([*whole, vessel]), np.r_[np.zeros(len(whole)), side], np.r_[np.ones(len(whole)), x]


def _apart(first: Spans, second: Spans) -> Spans:
    """What two ways from one inlet do not share."""
    count = min(len(first[0]), len(second[0]))
    shared = int(np.cumprod(first[0][:count] == second[0][:count]).sum())
    spans = [np.r_[one[shared:], other[shared:]] for one, other in zip(first, second, strict=True)]
    if shared == count:  # a site lies in the last vessel that they share
        (_, start, stop), longer = (first, second) if len(first[0]) == count else (second, first)
        end = longer[2][count - 1] if len(longer[0]) == count else 1 - start[-1]
        spans = [np.r_[own, rest] for own, rest in zip((first[0][count - 1], stop[-1], end), spans, strict=True)]
    return spans[0], spans[1], spans[2]


def _doubts(velocity: float, wave_speed: float, transit: float, sample: float, between: str, forks: bool) -> list[str]:
    doubts = []
    if transit < _LEAST_SAMPLES * sample:
        advice = override("output.sample", f'"{1e3 * transit / 10:.1g} ms"')
        doubts.append(f"the pulse takes only {transit / sample:.2g} sample(s) {between}. Run with {advice}.")
    if not abs(velocity / wave_speed - 1) <= _AGREEMENT:
        cause = "Reflections, and the unlike branches that the sites lie on," if forks else "Reflections or friction"
        doubts.append(
            f"{between} the feet travel at {velocity:.3g} m/s, but the walls carry waves at {wave_speed:.3g} m/s. "
            f"{cause} shift the feet there, so the first figure does not measure stiffness."
        )
    return doubts


def pulse_wave_velocity(result: Result, first: str, second: str) -> PulseWave:
    return wave_between(result, [site_of(result, site) for site in (first, second)])


def wave_between(result: Result, named: list[tuple[str, float]]) -> PulseWave:
    """Over the difference of the two sites' distances from the inlet most directly behind them."""
    from scipy.sparse.csgraph import dijkstra

    case, cycle = result.case, Cycle.last_of(result)
    if not (sources := [inlet.node for inlet in case.inlets if not inlet.is_outlet] + fed_by_elements(case).tolist()):
        raise InputError("a pulse wave velocity needs an inlet to measure distances from.")
    from_inlets = dijkstra(node_graph(case), directed=False, indices=sources)
    (first, second), vessels = (name if x == 0.5 else f"{name}@{x:g}" for name, x in named), case.vessels
    pulses = [cycle.of(result.waveform(name, x)).pressure for name, x in named]
    sites = [(vessels.index(name), x) for name, x in named]
    ways = [from_inlets[:, vessels.nodes()[row]] + vessels.length[row] * np.array([x, 1 - x]) for row, x in sites]
    with np.errstate(invalid="ignore"):  # infinite where an inlet does not reach both
        gaps = np.nan_to_num(ways[1].min(axis=1) - ways[0].min(axis=1), posinf=0, neginf=0)
    transit = foot_time(cycle, pulses[1]) - foot_time(cycle, pulses[0])
    if cycle.is_whole:
        transit = (transit + cycle.length / 2) % cycle.length - cycle.length / 2
    inlet, between = int((gaps * transit).argmax()), f"between {quoted(first)} and {quoted(second)}"
    if not gaps[inlet] * transit > 0:
        reason = (
            "reflections hide the delay of its foot" if abs(gaps).max() > 1e-9 else "they are as far from the inlet"
        )
        raise InputError(f"the pulse does not travel {between}: {reason}. Choose sites further apart along one path.")

    # The foot runs into the diastolic pressure, at the frequency of a sine as steep as the upstroke.
    diastolic = float(np.mean([pulse.min() for pulse in pulses]))
    omega = float(np.mean([2 * (np.diff(pulse) / np.diff(cycle.time)).max() / np.ptp(pulse) for pulse in pulses]))
    row, start, stop = _apart(
        *(
            _spans_to(case, sources[inlet], row, x, int(way[inlet].argmin()))
            for (row, x), way in zip(sites, ways, strict=True)
        )
    )
    distance, transit, length = abs(float(gaps[inlet])), abs(transit), float(abs(stop - start) @ vessels.length[row])
    own_time = _travel_time(case, row, start, stop, diastolic, omega)
    velocity, wave_speed = distance / transit, length / own_time if own_time > 0 else np.nan
    doubts = _doubts(velocity, wave_speed, transit, case.output.sample, between, length > 1.01 * distance)
    return PulseWave(distance, transit, velocity, wave_speed, doubts)
