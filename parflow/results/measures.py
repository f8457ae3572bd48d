"""Clinical measures of a result's last cycle."""

from dataclasses import dataclass

import numpy as np

from parflow.errors import InputError
from parflow.model.pacing import paced
from parflow.model.rheology import viscosity_of
from parflow.results.result import Result, Trace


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
        return (values * (gaps + np.roll(gaps, 1))).sum(-1) / (2 * self.length)

    def of(self, trace: Trace) -> Trace:
        return Trace(*(values[self.samples] for values in trace))


def loop_work(pressure: np.ndarray, area: np.ndarray) -> np.ndarray:
    """The closed integral of p dA, in J/m: positive if the loop runs clockwise with A across and p up."""
    pressure = pressure - pressure[..., :1]
    return 0.5 * ((pressure + np.roll(pressure, -1, -1)) * (np.roll(area, -1, -1) - area)).sum(-1)


def _length_weights(positions: np.ndarray) -> np.ndarray:
    if (count := len(positions)) > 1 and count % 2 and np.array_equal(positions, np.linspace(0, 1, count)):
        return np.r_[1, np.resize([4, 2], count - 2), 1] / (3 * (count - 1))  # Simpson's rule
    order, weights = np.argsort(positions), np.empty(len(positions))
    weights[order] = np.diff(np.r_[0, 0.5 * (positions[order][1:] + positions[order][:-1]), 1])
    return weights


def shear_factors(result: Result) -> np.ndarray:
    """mu (zeta + 2) of each vessel: its wall shear stress is this times |u| / R."""
    case = result.case
    viscosity = viscosity_of(case) if case.blood.rheology == "newtonian" else result.read("vessels/viscosity")
    return viscosity * (case.vessels.profile + 2)


def shear_stress(factor: np.ndarray, flow: np.ndarray, area: np.ndarray) -> np.ndarray:
    return factor * abs(flow) / area / np.sqrt(area / np.pi)


def vessel_measures(
    result: Result, position: float = 0.5, along: int | None = None
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The probed vessels, and their measures in SI units, at the probe nearest the position.

    The wall's loss is of a whole vessel, from its first `along` probes or from all.
    """
    case, cycle = result.case, Cycle.last_of(result)
    positions = np.array(case.output.positions, float)
    vessels, middle = result.read("probes/vessel")[:: len(positions)], abs(positions - position).argmin()
    pressure, flow, area = (
        result.read(f"probes/{name}", (slice(None), cycle.samples)).reshape(
            len(vessels), len(positions), len(cycle.time)
        )
        for name in ("pressure", "flow", "area")
    )
    across = pressure.copy() if case.waveforms else pressure  # the wall's loss leaves out the work of what squeezes it
    for number, waveform in enumerate(paced(case).waveforms):
        across[case.vessels.p_ext_waveform[vessels] == number] -= waveform(cycle.time)
    energy = (loop_work(across, area)[:, :along] * _length_weights(positions[:along])).sum(1) * case.vessels.length[
        vessels
    ]
    pressure, flow, area = pressure[:, middle], flow[:, middle], area[:, middle]
    shear = shear_stress(shear_factors(result)[vessels, None], flow, area)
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
    return split_site(result.vessels, text)


def split_site(names: np.ndarray, text: str) -> tuple[str, float]:
    """A vessel's name, with "@0" to "@1" after it for another place than its middle."""
    name, _, position = text.rpartition("@")
    if name and not (names == text).any():
        try:
            return name, float(position)
        except ValueError:
            pass
    return text, 0.5
