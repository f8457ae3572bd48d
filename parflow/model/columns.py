"""Tables held as one array per column. NaN stands for a value that was not given."""

import dataclasses
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from parflow.model.origins import Origin

WAVEFORM = "_waveform"  # after a column's name: which of the case's waveforms is added to it


def texts(values: Iterable[str] | Iterable[list[str]]) -> np.ndarray:
    return np.array(values, np.dtypes.StringDType())


def given(values: np.ndarray) -> np.ndarray:
    return ~np.isnan(values)


def either(values: np.ndarray, fallback: Any) -> np.ndarray:
    return np.where(np.isnan(values), fallback, values)


def of_waveforms(values: Iterable[float], numbers: np.ndarray, otherwise: float = np.nan) -> np.ndarray:
    """From a value for each of a case's waveforms, and a column of their numbers."""
    return np.array([*values, otherwise], float)[either(numbers, -1).astype(int)]


def counting(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes laid end to end: each element's group, and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - starts_of(counts)[group]


def tidy(values: Any, digits: int = 9) -> np.ndarray:
    """Rounded, for tables that people read."""
    size = np.log10(np.abs(values), out=np.zeros(np.shape(values)), where=np.isfinite(values) & (values != 0))
    power = digits - 1 - np.floor(size)
    up, down = 10 ** np.clip(power, 0, 100), 10 ** np.maximum(-power, 0)
    return np.rint(values * up / down) * down / up


def starts_of(counts: np.ndarray) -> np.ndarray:
    return np.cumsum(counts) - counts


def repeats(values: np.ndarray) -> np.ndarray:
    """True where a value has occurred before."""
    repeated = np.ones(len(values), bool)
    repeated[np.unique(values, return_index=True)[1]] = False
    return repeated


@dataclasses.dataclass(slots=True, eq=False, repr=False)
class Columns:
    origin: Origin

    def columns(self) -> dict[str, np.ndarray]:
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.name != "origin"}

    def __len__(self) -> int:
        return len(getattr(self, list(self.__dataclass_fields__)[1]))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self):,} rows of {', '.join(self.columns())}>"

    def take(self, rows: np.ndarray | slice) -> Self:
        return type(self)(
            Origin(type(self).__name__.lower() + ", row"), **{k: v[rows] for k, v in self.columns().items()}
        )

    def joined(self, other: Self) -> Self:
        both = {key: np.concatenate([values, getattr(other, key)]) for key, values in self.columns().items()}
        return type(self)(Origin(type(self).__name__.lower() + ", row"), **both)

    @classmethod
    def of(cls, count: int, **values: Any) -> Self:
        """`count` rows from arrays or constants; the other columns are not given."""
        names = [f.name for f in dataclasses.fields(cls) if f.name != "origin"]
        columns = {name: np.array(np.broadcast_to(values.get(name, np.nan), count)) for name in names}
        return cls(Origin(cls.__name__.lower() + ", row"), **columns)
