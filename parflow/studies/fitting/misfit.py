"""How far a run is from the evidence, and how far that may be by chance."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from parflow.errors import InputError
from parflow.model.problems import quoted
from parflow.results.clinical import CLINICAL, SI
from parflow.studies.members import Curve
from parflow.studies.reading.evidence import Evidence

USUAL_SD = 0.01  # of a target that states none, or of a recording too short to tell
_LEAST_SD = 1e-5  # of a recording's size, so that one without noise does not get all the weight
_SPARE_SAMPLES = 3
_SHIFTS_TRIED, _SAMPLES_TRIED = 200, 2000
_WRONG_UNIT = 20.0
Shifts = dict[str, float]  # by clock


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def modelled(one: Evidence, values: Sequence[Any], shifts: Shifts) -> np.ndarray:
    """What the run has in place of its values."""
    if one.time is None:
        return np.array([values[one.number]])
    return values[one.number](one.time + one.shift + shifts.get(one.clock, 0.0))


def misses(evidence: list[Evidence], values: Sequence[Any], shifts: Shifts) -> list[np.ndarray]:
    return [modelled(one, values, shifts) - one.values for one in evidence]


def best_shift(recordings: list[Evidence], values: Sequence[Any], shifts: Shifts) -> float:
    """The further one, for all of these, at which their shapes are most like the run's."""
    tried, likeness = (np.arange(_SHIFTS_TRIED) / _SHIFTS_TRIED - 0.5) * values[recordings[0].number].length, 0.0
    for one in recordings:
        assert one.time is not None
        some = np.linspace(0, len(one.time) - 1, min(len(one.time), _SAMPLES_TRIED)).astype(int)
        model = values[one.number](one.time[some] + one.shift + shifts.get(one.clock, 0.0) + tried[:, None])
        model, data = model - model.mean(axis=1, keepdims=True), one.values[some] - one.values[some].mean()
        likeness += (model * data).mean(axis=1) / (model.std(axis=1) * data.std() + 1e-300)
    return float(tried[np.argmax(likeness)]) if np.ptp(likeness) else 0.0


def correlation_length(miss: np.ndarray) -> float:
    """How many neighbouring samples tell as much as one, because they miss alike."""
    count = len(miss)
    together = np.fft.irfft(abs(np.fft.rfft(miss, 2 * count)) ** 2)[:count]
    if count < 2 * _SPARE_SAMPLES or not together[1] > 3 * together[0] / np.sqrt(count):
        return 1.0
    lags = int(np.r_[together <= 0, True].argmax())
    return float(min(2 * together[:lags].sum() / together[0] - 1, count / _SPARE_SAMPLES))


def first_noise(one: Evidence) -> float:
    """Before there is a fit to judge by."""
    if one.time is None or one.sd:
        return one.sd or USUAL_SD * abs(one.values[0])
    return max(float(one.values.std()), USUAL_SD * rms(one.values)) or 1.0


def noise(one: Evidence, miss: np.ndarray, unknowns: float) -> float:
    """The standard deviation to weigh each of its values by. It has a share in so many `unknowns`."""
    if one.time is None:
        return first_noise(one)
    spare = len(miss) - unknowns
    own = np.sqrt(np.sum(miss**2) / spare) if spare >= _SPARE_SAMPLES else USUAL_SD * rms(one.values)
    return (one.sd or max(own, _LEAST_SD * rms(one.values)) or first_noise(one)) * correlation_length(miss) ** 0.5


def _check_times(one: Evidence, time: np.ndarray, curve: Curve) -> None:
    steps = np.diff(np.unique(time))
    if "time" in one.bare and len(steps) and np.median(steps) > curve.length / 4:
        raise one.entry.error(
            "data",
            f"its times have no unit, and as seconds they are {np.median(steps):g} s apart, in a cycle of "
            f'{curve.length:g} s. Give time_unit, such as "ms".',
        )
    if one.clock and not curve.repeats:
        raise one.entry.error("shift", "a shift can be fitted only where the run has a cycle.")
    slack = 2 * (curve.time[1] - curve.time[0])
    if not curve.repeats and not -slack <= time.min() <= time.max() <= curve.length + slack:
        raise one.entry.error(
            "data",
            f"it lasts from {time.min():g} to {time.max():g} s, but the run, with no cycle, ends at "
            f"{curve.length:.4g} s.",
        )


def check_against_the_start(evidence: list[Evidence], values: Sequence[Any]) -> None:
    """For the mistakes that only a run shows. Raises InputError."""
    for one in evidence:
        own, quantity, key = values[one.number], one.measure.quantity, "target" if one.time is None else "data"
        if one.time is not None:
            _check_times(one, one.time + one.shift, own)
        if not np.isfinite(size := rms(own.values if isinstance(own, Curve) else own)):
            raise InputError(f"{one.entry.place()}: the case has no {quantity} there to fit, as it starts.")
        ratio = rms(one.values) / (size or np.inf)
        if quantity in one.bare and ratio and not 1 / _WRONG_UNIT < ratio < _WRONG_UNIT:
            unit, taken = CLINICAL[quantity].name or "%", f"{rms(one.values):.3g} {SI[quantity].name}".strip()
            way = f'write it as "{one.values[0]:g} {unit}"' if one.time is None else f'give unit = "{unit}"'
            raise one.entry.error(
                key,
                f"{quoted(one.measure.name)} has no unit, so it is about {taken}, where the case has {size:.3g}. "
                f"If it is in {unit}, {way}.",
            )
