"""The scalar settings of a case. Each field says how it is read and what it may be."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

import numpy as np

from parflow.model import limits
from parflow.model.origins import Source
from parflow.model.problems import Problems, quoted, suggestion

DEFAULT_CYCLES = 10
HUMAN_CELL = 92e-18  # the volume of a red cell
MOST_HAEMATOCRIT, MOST_VISCOSITY = 0.95, 100.0  # a higher viscosity is a wall's
THICKEST_BLOOD = 0.3  # a bare number above this was probably meant in mPa*s
FASTEST_HEART = 25.0  # beats a second; a shrew's
PAPERS_CFL = 0.9
THIRD_ORDER_CFL = 1.18  # a long vessel is stable up to 1.26, the cube root of 2, and one of three cells up to this


class Implied:
    """Marks a value that was not given, so that it stays open in a copy and is left out of a file."""


class _ImpliedName(Implied, str):
    pass


class _ImpliedNumber(Implied, float):
    pass


def _quantity(default: float | None, unit: str, most: float = math.inf, zero: bool = False) -> Any:
    return field(default=default, metadata={"unit": unit, "most": most, "zero": zero})


def _count(default: int | None, least: int, most: int, word: str | None = None) -> Any:
    return field(default=default, metadata={"range": (least, most), "word": word})


def _choice(*choices: Any, is_open: bool = False) -> Any:
    return field(default=None if is_open else choices[0], metadata={"choices": choices})


@dataclass(slots=True)
class Blood:
    density: float = _quantity(1060.0, "kg/m^3")
    viscosity: float = _quantity(4e-3, "Pa*s", zero=True)
    rheology: str = _choice("newtonian", "in-vitro", "in-vivo")
    haematocrit: float = _quantity(0.45, "", most=MOST_HAEMATOCRIT, zero=True)
    plasma_viscosity: float = _quantity(1.0466e-3, "Pa*s")
    cell_volume: float = _quantity(HUMAN_CELL, "m^3", most=1e-12)
    phase_separation: bool = field(default=False, metadata={"switch": True})


RHEOLOGY_KEYS = tuple(entry.name for entry in fields(Blood))[2:]


@dataclass(slots=True)
class Run:
    wall: str = _choice("viscoelastic", "elastic")
    start: str = _choice("rest", "periodic", "steady")
    dt: float | None = _quantity(None, "s")
    dx: float | None = _quantity(None, "m")
    cells: int | None = _count(None, 2, limits.CELLS)
    short_vessels: str = _choice("links", "cells")
    cycles: int | None = _count(None, 1, limits.CYCLES)
    t_end: float | None = _quantity(None, "s")
    cfl: float = _quantity(None, "", most=2.0)
    tolerance: float | None = _quantity(None, "", most=1.0)
    limiter: str = _choice("minmod", "mc", "van-leer", "third-order", is_open=True)
    gauss_points: int = _choice(1, 3)
    period: float | None = _quantity(None, "s")
    heart_rate: float | None = _quantity(None, "1/s")
    gravity: list[float] | None = field(default=None, metadata={"vector": "m/s^2"})
    junction_losses: bool = field(default=False, metadata={"switch": True})

    @property
    def follows_dt(self) -> bool:
        """Whether the mesh follows from the time step, and not the step from the mesh."""
        return self.dx is None and self.cells is None

    @property
    def usual_cfl(self) -> float:
        return THIRD_ORDER_CFL if self.limiter == "third-order" else PAPERS_CFL

    def __getattribute__(self, name: str) -> Any:
        """Until they are set, the limiter follows the choice of mesh, and the CFL number the limiter."""
        value = object.__getattribute__(self, name)
        if name == "limiter" and (value is None or isinstance(value, Implied)):
            return _ImpliedName("third-order" if self.follows_dt and self.short_vessels == "links" else "minmod")
        if name == "cfl" and (value is None or isinstance(value, Implied)):
            return _ImpliedNumber(self.usual_cfl)
        return value


@dataclass(slots=True)
class Output:
    sample: float = _quantity(1e-3, "s")
    cycles: int | str = _count(1, 1, limits.CYCLES, word="all")
    probes: list[str] | None = None
    positions: list[float] = field(default_factory=lambda: [0.0, 0.5, 1.0])
    fields: float | None = _quantity(None, "s")


def rule_of(settings: Blood | Run | Output, key: str) -> Any:
    return next(entry.metadata for entry in fields(settings) if entry.name == key)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < math.inf


def _complaint(value: Any, rule: Any) -> str | None:
    if "choices" in rule:
        if isinstance(value, bool) or value not in rule["choices"]:
            choices = [str(choice) for choice in rule["choices"]]
            return f"must be {' or '.join(choices)}, not {quoted(value)}.{suggestion(value, choices)}"
    elif "switch" in rule:
        if value not in (0, 1):
            return f"must be true or false, not {quoted(value)}."
    elif "vector" in rule:
        if not (np.ndim(value) == 1 and len(value) == 3 and all(_is_number(x) and abs(x) < 1e4 for x in value)):
            return f"must be a vector of three numbers in {rule['vector']}, such as [0, 0, -9.81], not {quoted(value)}."
    elif "range" in rule:
        least, most = rule["range"]
        if (value is None or value != rule["word"]) and not (
            _is_number(value) and least <= value <= most and value == int(value)
        ):
            word = f' or "{rule["word"]}"' if rule["word"] else ""
            return f"must be a whole number from {least} to {most:,}{word}, not {quoted(value)}."
    elif "unit" in rule and not (_is_number(value) and (value > 0 or rule["zero"]) and 0 <= value <= rule["most"]):
        most = f" and at most {rule['most']:g}" if rule["most"] < math.inf else ""
        return f"must be a number {'of 0 or more' if rule['zero'] else 'above 0'}{most}, not {quoted(value)}."
    return None


def check_settings(settings: Blood | Run | Output, source_of: Callable[[str], Source], problems: Problems) -> None:
    def refuse(key: str, complaint: str) -> None:
        source = source_of(f"{type(settings).__name__.lower()}.{key}")
        problems.error(source.place, complaint.replace("{}", source.name, 1))

    for entry in fields(settings):
        value = getattr(settings, entry.name)
        if (value is not None or entry.default is not None) and (complaint := _complaint(value, entry.metadata)):
            refuse(entry.name, "{} " + complaint)
    if isinstance(settings, Blood) and settings.phase_separation and settings.rheology == "newtonian":
        refuse("phase_separation", '{} needs rheology = "in-vitro" or "in-vivo".')
    if isinstance(settings, Run):
        for one, other in ("dt", "dx"), ("dt", "cells"), ("dx", "cells"), ("cycles", "t_end"):
            if getattr(settings, one) is not None and getattr(settings, other) is not None:
                refuse(one, f"give {one} or {other}, not both.")
        if _is_number(rate := settings.heart_rate or 0) and rate > FASTEST_HEART:
            refuse(
                "heart_rate",
                f'{{}} is {rate:g} beats a second. For so many a minute, write "{rate:g} / min", or {rate / 60:.4g}.',
            )
        if _is_number(rate) and 0 < rate < 1e-300:
            refuse("heart_rate", f"{{}} is {rate:g} beats a second, which makes no period.")
    if isinstance(settings, Output):
        positions, probes = settings.positions, settings.probes
        if not (
            isinstance(positions, list | tuple) and positions and all(_is_number(x) and 0 <= x <= 1 for x in positions)
        ):
            refuse("positions", f"{{}} must be a list of fractions from 0 to 1, not {quoted(positions)}.")
        if probes is not None and not (isinstance(probes, list | tuple) and all(isinstance(p, str) for p in probes)):
            refuse("probes", f"{{}} must be a list of vessel names, not {quoted(probes)}.")
