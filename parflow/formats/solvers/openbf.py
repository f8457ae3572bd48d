"""openBF's YAML files, versions 1 and 2."""

import difflib
import math
from pathlib import Path
from typing import Any

import numpy as np

from parflow.errors import InputError
from parflow.formats import schema
from parflow.formats.draft import Draft
from parflow.formats.tables.table import Table
from parflow.formats.tables.text import folded, label
from parflow.formats.tables.units import to_si
from parflow.formats.tables.yaml_tree import Entries, read_yaml
from parflow.model.problems import Origin, Problems, printable, quoted
from parflow.model.wall import adan_thickness

_TOP = "project_name inlet_file write_results output_directory blood solver network"
_BLOOD = "rho mu"
_SOLVER = "Ccfl cycles jump convergence_tolerance"
_VESSEL = (
    "label sn tn L E M R0 Rp Rd h0 Pext gamma_profile initial_flow initial_pressure to_save inlet "
    "inlet_file inlet_number "
    "outlet R1 R2 Cc Pout Rt inlet_impedance_matching visco-elastic phi Rc"
)
_TYPICAL_MMHG = 100  # makes version 2's tolerance, which is in mmHg, a relative one
_KELVIN_VOIGT = (
    "asks for a Kelvin-Voigt wall, which parflow does not have. Remove the key, and give the network "
    'a Standard Linear Solid wall with --set defaults.eta="30 kPa*s".'
)


class _Section:
    """A mapping of the file, whose keys may have spaces or underscores."""

    def __init__(self, entries: Any, known: str, what: str, file: str, problems: Problems) -> None:
        if not isinstance(entries, Entries):
            raise InputError(f"{file}: {what} is missing or is not a mapping. Is this an openBF file?")
        self.line, self.problems = entries.line, problems
        self.place = f"{file}, line {entries.line}" + (
            f" ({printable(entries['label'])})" if "label" in entries else ""
        )
        keys, self.values = {folded(key): key for key in known.split()}, dict[str, Any]()
        for key, value in entries.items():
            if folded(key) in keys:
                if value not in ("", "~", "null") and self.values.setdefault(keys[folded(key)], value) != value:
                    problems.error(self.place, f"{keys[folded(key)]} is given twice.")
            elif close := difflib.get_close_matches(folded(key)[:80], keys, 1, 0.75):
                problems.error(self.place, f"unknown key {quoted(key)}. Did you mean {quoted(keys[close[0]])}?")
            elif not any(warning.endswith(f"{quoted(key)} is not used.") for warning in problems.warnings[:200]):
                problems.warn(self.place, f"the key {quoted(key)} is not used.")

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def text(self, key: str, default: str | None = None) -> str:
        value = self.values.get(key, default)
        if not isinstance(value, str):
            raise InputError(f"{self.place}: {key} is missing, or is not a single value.")
        return value

    def number(self, key: str, default: float | None = None) -> float:
        if key not in self and default is not None:
            return default
        try:
            return to_si(self.text(key), "")
        except ValueError as error:
            raise InputError(f"{self.place}: {key}: {error}.") from None

    def flag(self, key: str, default: bool) -> bool:
        word = self.text(key, str(default)).lower()
        if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise InputError(f"{self.place}: {key} must be true or false, not {quoted(word)}.")
        return word in ("true", "yes", "on", "1")


def _vessel_row(vessel: _Section, version: int) -> dict[str, Any]:
    is_tapered = "Rp" in vessel and "Rd" in vessel and (version == 2 or "R0" not in vessel)
    radius_in, radius_out = (vessel.number(key if is_tapered else "R0") for key in ("Rp", "Rd"))
    thickness: Any = "adan"
    if "h0" in vessel:
        thickness = vessel.number("h0")
    elif version == 1 and radius_in + radius_out > 0:
        thickness = float(adan_thickness(np.array((radius_in + radius_out) / 2)))
    length = vessel.number("L")
    return {
        "name": vessel.text("label"),
        "from": vessel.text("sn"),
        "to": vessel.text("tn"),
        "length": length,
        "radius_in": radius_in,
        "radius_out": radius_out,
        "thickness": thickness,
        "young": vessel.number("E"),
        "p_ext": vessel.number("Pext") if "Pext" in vessel else None,
        "profile": vessel.number("gamma_profile") if "gamma_profile" in vessel else None,
        "cells": max(2, vessel.number("M")) if "M" in vessel else None,
    }


def _impedance(row: dict[str, Any], density: float) -> float:
    """rho c / A at the vessel's far end."""
    with np.errstate(all="ignore"):
        radius = np.array(row["radius_out"])
        thickness = adan_thickness(radius) if row["thickness"] == "adan" else row["thickness"]
        return float(np.sqrt(density * 2 / 3 * row["young"] * thickness / radius) / (math.pi * radius**2))


def _outlet_row(vessel: _Section, row: dict[str, Any], density: float) -> dict[str, Any] | None:
    is_reflecting = (
        vessel.text("outlet", "").lower() == "reflection" or vessel.number("R1", 0.0) == vessel.number("R2", 0.0) == 0
    )
    if is_reflecting:
        return {"node": row["to"], "reflection": vessel.number("Rt")} if "Rt" in vessel else None
    r1, r2, outlet = (
        vessel.number("R1", 0.0),
        vessel.number("R2", 0.0),
        {"node": row["to"], "p_out": vessel.number("Pout", 0.0)},
    )
    if "Cc" not in vessel:
        return outlet | {"r1": r1 + r2}
    if not r2 or vessel.flag("inlet_impedance_matching", False):
        total = r1 + r2
        r1 = min(total, _impedance(row, density))
        r2 = total - r1
    return outlet | {"r1": r1, "r2": r2, "c": vessel.number("Cc")}


def _inlets(top: _Section, vessels: list[_Section], version: int) -> list[dict[str, Any]]:
    if version == 2:
        for vessel in (vessel for vessel in vessels if "inlet_file" in vessel):
            vessel.problems.warn(
                vessel.place,
                "a vessel's own inlet is not used, because project_name marks version 2. "
                'For version 1 write "project name".',
            )
        file = top.text("inlet_file") if "inlet_file" in top else f"{top.text('project_name')}_inlet.dat"
        targets = {vessel.text("tn") for vessel in vessels}
        return [
            {"node": vessel.text("sn"), "flow": Path(file)} for vessel in vessels if vessel.text("sn") not in targets
        ]
    inlets = []
    for vessel in vessels:
        if "inlet" in vessel or "inlet_file" in vessel:
            quantity = {"Q": "flow", "P": "pressure"}.get(vessel.text("inlet", "Q").upper())
            if quantity is None:
                raise InputError(f"{vessel.place}: inlet must be Q or P, not {quoted(vessel.text('inlet'))}.")
            inlets.append({"node": vessel.text("sn"), quantity: Path(vessel.text("inlet_file"))})
    return inlets


def _refuse_other_models(vessels: list[_Section], problems: Problems) -> None:
    def refuse(key: str, chosen: list[_Section], message: str) -> None:
        if chosen:
            problems.error(
                chosen[0].place, f"{key} {message}" + (f" ({len(chosen) - 1:,} more like it.)" if chosen[1:] else "")
            )

    refuse("visco-elastic", [v for v in vessels if v.flag("visco-elastic", False)], _KELVIN_VOIGT)
    refuse("phi", [v for v in vessels if v.number("phi", 0.0)], _KELVIN_VOIGT)
    refuse(
        "Rc",
        [v for v in vessels if v.number("Rc", 0.0)],
        "asks for a catheter, which parflow does not model. Remove the key to run the open vessel.",
    )


def read_openbf(path: Path, problems: Problems) -> Draft:
    file, document = label(path), read_yaml(path, problems)
    top = _Section(document, _TOP, "the top level", file, problems)
    blood = _Section(top.values.get("blood"), _BLOOD, "blood", file, problems)
    solver = _Section(top.values.get("solver"), _SOLVER, "solver", file, problems)
    if not isinstance(top.values.get("network"), list):
        raise InputError(f"{file}: network must be a list of vessels.")
    vessels = [_Section(entry, _VESSEL, "a vessel of the network", file, problems) for entry in top.values["network"]]
    version = 1 if any("inlet_file" in vessel for vessel in vessels) and "project_name" not in document else 2
    _refuse_other_models(vessels, problems)

    density, rows = blood.number("rho"), [_vessel_row(vessel, version) for vessel in vessels]
    parents = {row["from"] for row in rows}  # openBF ignores an outlet on a vessel that has daughters
    outlets = {
        v.line: outlet
        for v, row in zip(vessels, rows, strict=True)
        if row["to"] not in parents and (outlet := _outlet_row(v, row, density))
    }
    run: dict[str, Any] = {"dx": 1e-3, "cfl": solver.number("Ccfl", 0.9), "cycles": solver.number("cycles", 100.0)}
    if (tolerance := solver.number("convergence_tolerance", 0.0)) > 0:
        run["tolerance"] = min(1.0, tolerance / (100 if version == 1 else _TYPICAL_MMHG))
    if any(outlet.get("reflection", 0) < 1 for outlet in outlets.values()):
        run["start"] = "periodic"
    saved = [vessel.text("label") for vessel in vessels if vessel.flag("to_save", True)]

    notes = [
        f"Read as an openBF version {version} file. parflow follows what the file says: taper, "
        "gamma profile in either spelling, and a lone R1 as the total resistance. "
        "openBF's own results may differ there.",
        "The tolerance is taken as a relative change of pressure per cycle, "
        "and waveforms are sampled by [output] sample, not by jump.",
    ]
    if any(v.number("initial_flow", 0.0) or v.number("initial_pressure", 0.0) for v in vessels):
        notes.append("initial_flow and initial_pressure are not used: the periodic state does not depend on them.")

    def table(entries: list[dict[str, Any]], lines: list[int], columns: schema.Schema) -> Table:
        return Table.of_rows(entries, columns, Origin(f"{file}, line", np.array(lines, int)), problems)

    settings = {
        "notes": notes,
        "blood": {"density": density, "viscosity": blood.number("mu")},
        "network": {
            "vessels": table(rows, [vessel.line for vessel in vessels], schema.VESSELS),
            "outlets": table(list(outlets.values()), list(outlets), schema.OUTLETS),
        },
        "defaults": {"profile": 9} if version == 1 and not all("gamma_profile" in vessel for vessel in vessels) else {},
        "inlet": _inlets(top, vessels, version),
        "run": run,
        "output": {} if len(saved) == len(vessels) else {"probes": saved},
    }
    return Draft(path.stem, file, path.parent, settings, sorts_waveforms=True)
