"""The columns of each table of the case format, with their SI units."""

from dataclasses import dataclass, field
from functools import cached_property

from parflow.formats.tables.text import folded

FORMAT_VERSION = 1
TEXT = None


@dataclass(frozen=True)
class Schema:
    units: dict[str, str | None]
    aliases: dict[str, str] = field(default_factory=dict)
    least: int = 2  # known columns that make a row the heading

    @cached_property
    def _keys(self) -> dict[str, str]:
        return {folded(key): key for key in self.units} | self.aliases

    def key_of(self, heading: str) -> str | None:
        return self._keys.get(folded(heading))


VESSELS = Schema(
    {"name": TEXT, "from": TEXT, "to": TEXT, "kind": TEXT, "length": "m"}
    | {size + end: "m" for size in ("radius", "diameter") for end in ("", "_in", "_out")}
    | {"thickness": "m", "m": "", "n": "", "e_inf": "Pa", "young": "Pa", "e_0": "Pa", "tau": "s", "eta": "Pa*s"}
    | {"profile": "", "p_ext": "Pa", "cells": ""}
)
OUTLETS = Schema({"node": TEXT, "r1": "Pa*s/m^3", "r2": "Pa*s/m^3", "c": "m^3/Pa", "p_out": "Pa", "reflection": ""})
NODES = Schema({"node": TEXT, "x": "m", "y": "m", "z": "m"})
PROFILES = Schema(
    {"vessel": TEXT, "position": "", "radius": "m", "thickness": "m", "e_inf": "Pa", "e_0": "Pa", "p_ext": "Pa"}
    | {"initial_area": "m^2", "initial_flow": "m^3/s", "initial_pressure": "Pa"}
)
NETWORK = {"vessels": VESSELS, "outlets": OUTLETS, "nodes": NODES, "profiles": PROFILES}

INLET_UNITS = {"flow": "m^3/s", "pressure": "Pa", "velocity": "m/s"}
WAVEFORMS = {
    quantity: Schema(
        {"time": "s", quantity: unit, "harmonic": "", "amplitude": unit, "phase": "rad"},
        {"t": "time", {"flow": "q", "pressure": "p", "velocity": "u"}[quantity]: quantity},
    )
    for quantity, unit in INLET_UNITS.items()
}

# Keys that say the same thing in different ways. A row's own way, or an override's, wins.
_ROUND, _INLET_SIZE, _OUTLET_SIZE = ({f"radius{end}", f"diameter{end}"} for end in ("", "_in", "_out"))
_RIVALRIES = (
    _ROUND | _INLET_SIZE, _ROUND | _OUTLET_SIZE, {"e_inf", "young"}, {"tau", "eta"},
    {"dt", "dx", "cells"}, {"cycles", "t_end"}, set(INLET_UNITS),
)  # fmt: skip


def rivals_of(key: str) -> set[str]:
    return set().union(*(keys for keys in _RIVALRIES if key in keys)) - {key}
