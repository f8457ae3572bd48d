"""The scalar settings of a case. Each field says how it is read and what it may be."""

import math
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from parflow.model import limits
from parflow.model.problems import Problems, quoted, suggestion

DEFAULT_DX = 2.5e-3
DEFAULT_CYCLES = 10


def _quantity(default: float | None, unit: str, most: float = math.inf, zero: bool = False) -> Any:
    return field(default=default, metadata={"unit": unit, "most": most, "zero": zero})


def _count(default: int | None, least: int, most: int, word: str | None = None) -> Any:
    return field(default=default, metadata={"range": (least, most), "word": word})


def _choice(*choices: Any) -> Any:
    return field(default=choices[0], metadata={"choices": choices})


@dataclass(slots=True)
class Blood:
    density: float = _quantity(1060.0, "kg/m^3")
    viscosity: float = _quantity(4e-3, "Pa*s", zero=True)


@dataclass(slots=True)
class Run:
    wall: str = _choice("viscoelastic", "elastic")
    start: str = _choice("rest", "periodic")
    dx: float | None = _quantity(None, "m")
    cells: int | None = _count(None, 2, limits.CELLS)
    cycles: int | None = _count(None, 1, limits.CYCLES)
    t_end: float | None = _quantity(None, "s")
    cfl: float = _quantity(0.9, "", most=2.0)
    tolerance: float | None = _quantity(None, "", most=1.0)
    limiter: str = _choice("minmod", "mc", "van-leer")
    gauss_points: int = _choice(1, 3)


@dataclass(slots=True)
class Output:
    sample: float = _quantity(1e-3, "s")
    cycles: int | str = _count(1, 1, limits.CYCLES, word="all")
    probes: list[str] | None = None
    positions: list[float] = field(default_factory=lambda: [0.0, 0.5, 1.0])
    fields: float | None = _quantity(None, "s")


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < math.inf


def _complaint(value: Any, rule: Any) -> str | None:
    if "choices" in rule:
        if isinstance(value, bool) or value not in rule["choices"]:
            choices = [str(choice) for choice in rule["choices"]]
            return f"must be {' or '.join(choices)}, not {quoted(value)}.{suggestion(value, choices)}"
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


def check_settings(settings: Blood | Run | Output, file: str, problems: Problems) -> None:
    place = f"{file}, [{type(settings).__name__.lower()}]"
    for entry in fields(settings):
        value = getattr(settings, entry.name)
        if (value is not None or entry.default is not None) and (complaint := _complaint(value, entry.metadata)):
            problems.error(place, f"{entry.name} {complaint}")
    if isinstance(settings, Run):
        for one, other in ("dx", "cells"), ("cycles", "t_end"):
            if getattr(settings, one) is not None and getattr(settings, other) is not None:
                problems.error(place, f"give {one} or {other}, not both.")
    if isinstance(settings, Output):
        positions, probes = settings.positions, settings.probes
        if not (
            isinstance(positions, list | tuple) and positions and all(_is_number(x) and 0 <= x <= 1 for x in positions)
        ):
            problems.error(place, f"positions must be a list of fractions from 0 to 1, not {quoted(positions)}.")
        if probes is not None and not (isinstance(probes, list | tuple) and all(isinstance(p, str) for p in probes)):
            problems.error(place, f"probes must be a list of vessel names, not {quoted(probes)}.")
