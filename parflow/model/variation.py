"""Parameters, and the variant of a case that their values make."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from parflow.model.case import Case, period_of
from parflow.model.columns import WAVEFORM, given
from parflow.model.settings import rule_of
from parflow.model.timing import default_step

SECTIONS, TABLES = ("blood", "run", "output"), ("vessels", "outlets", "elements")
_UNSET = {"run.heart_rate": lambda case: 1 / (period_of(case) or np.nan), "run.dt": default_step}
_PROFILE_OF = {"radius_in": "radius"} | {key: key for key in ("thickness", "e_inf", "e_0", "p_ext")}


class Target(NamedTuple):
    """Some of a case's numbers."""

    column: str  # such as "vessels.e_inf", "inlets.scale" or "run.dt"
    rows: list[int]
    factor: float = 1.0  # from a value that is set: a half, from a diameter to a radius


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str
    keys: list[str]  # as its author wrote them
    scales: bool  # or else it sets
    targets: list[Target]
    unit: str = ""  # SI
    shown_unit: str = ""  # its author's, ...
    shown_size: float = 1.0  # ... which is so many of those
    words: tuple[str | bool, ...] = ()  # what it chooses from, if it is no number. Its value then counts them from 0

    def setting(self, value: float) -> Any:
        return self.words[int(value)] if self.words else float(value)

    def shown(self, value: float) -> str:
        return str(self.setting(value)) if self.words else f"{value / self.shown_size:.4g} {self.shown_unit}".strip()


def shown_values(parameters: Sequence[Parameter], values: np.ndarray) -> str:
    return ", ".join(f"{one.name} = {one.shown(value)}" for one, value in zip(parameters, values, strict=True))


def numbers_of(case: Case) -> Iterator[tuple[str, np.ndarray]]:
    """Every column that a target may name. A setting is a column of one row, and NaN if it is no number."""
    for section in SECTIONS:
        for entry in fields(settings := getattr(case, section)):
            value = getattr(settings, entry.name)
            yield f"{section}.{entry.name}", np.array([value if isinstance(value, float | int) else np.nan], float)
    for table in TABLES:
        for key, values in getattr(case, table).columns().items():
            if values.dtype.kind == "f":
                yield f"{table}.{key}", values
    waveforms = [inlet.waveform for inlet in case.inlets]
    yield "inlets.scale", np.array([inlet.scale for inlet in case.inlets], float)
    yield "inlets.period", np.array([one.period or np.nan for one in waveforms], float)
    yield "inlets.value", np.array([one.values[0] if len(one.values) == 1 else np.nan for one in waveforms], float)


def _change_setting(case: Case, column: str, value: Any, scales: bool) -> None:
    section, _, key = column.partition(".")
    settings = getattr(case, section)
    if scales:
        old = getattr(settings, key)
        old = _UNSET[column](case) if old is None and column in _UNSET else old
        value = None if old is None else np.multiply(old, value).tolist()
    is_count = not {"range", "choices"}.isdisjoint(rule_of(settings, key))
    setattr(settings, key, round(value) if is_count and isinstance(value, float) else value)


def _change_inlets(case: Case, key: str, rows: list[int], value: float, scales: bool) -> None:
    for inlet in (case.inlets[row] for row in rows):
        if key == "period":
            period = value * (inlet.waveform.period or 0.0) if scales else value
            inlet.waveform = replace(inlet.waveform, period=period or None)
        elif scales or key == "scale":
            inlet.scale = value * inlet.scale if scales else value
        else:
            inlet.waveform = replace(inlet.waveform, values=np.array([value]))


def _scale_table(case: Case, name: str, key: str, rows: list[int], factor: float) -> None:
    """With the profiles and the waveforms that stand for those cells."""
    table = getattr(case, name)
    getattr(table, key)[rows] *= factor
    if name == "vessels" and key in _PROFILE_OF:
        getattr(case.profiles, _PROFILE_OF[key])[np.isin(case.profiles.vessel, rows)] *= factor
    if (numbers := getattr(table, key + WAVEFORM, None)) is not None:
        own = numbers[rows]
        for number in np.unique(own[given(own)]):
            numbers[np.array(rows)[own == number]] = len(case.waveforms)
            case.waveforms.append(case.waveforms[int(number)].scaled(factor))


def varied(case: Case, parameters: Sequence[Parameter], values: Sequence[float] | np.ndarray) -> Case:
    """A copy. All values are set before any is scaled."""
    case = case.copy()
    for parameter, number in sorted(zip(parameters, values, strict=True), key=lambda pair: pair[0].scales):
        for column, rows, factor in parameter.targets:
            (table, _, key), value = column.partition("."), parameter.setting(number)
            if table in SECTIONS:
                _change_setting(case, column, value, parameter.scales)
            elif table == "inlets":
                _change_inlets(case, key, rows, factor * value, parameter.scales)
            elif parameter.scales:
                with np.errstate(invalid="ignore", over="ignore"):  # the checks refuse what that makes
                    _scale_table(case, table, key, rows, value)
            else:
                getattr(getattr(case, table), key)[rows] = factor * value
    return case
