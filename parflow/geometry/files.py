"""A case from files: one geometry, and those that its program keeps beside it."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from parflow.errors import CaseWarning, InputError
from parflow.formats.tables.text import first_text, label
from parflow.geometry.building import case_of
from parflow.geometry.inflow import given_flow
from parflow.geometry.readers import read_graph, secomb, simvascular
from parflow.geometry.wishes import Wishes
from parflow.model.case import Case
from parflow.model.origins import Source
from parflow.model.problems import Problems
from parflow.model.settings import Blood, check_settings


def _kind_of(path: Path) -> str:
    text, name = first_text(path, 2**12), path.name.lower()
    if path.suffix.lower() == ".flow":
        return "inflow"
    if name.startswith("rcrt") or re.search(simvascular.RCR_MARK, text):
        return "rcrt.dat"
    if name.endswith("outlets.dat"):
        return "list of outlets"
    return "RheolParams.dat" if re.search(secomb.RHEOLOGY_MARK, text) else "geometry"


def import_files(
    paths: list[Path], wishes: Wishes, flow: str | None, blood: dict[str, Any], say: Callable[[str], None]
) -> Case:
    """`blood` has the settings that come before a file's."""
    problems, kinds, beside = Problems(), list(map(_kind_of, paths)), dict[str, Path]()
    for path, kind in zip(paths, kinds, strict=True):
        if kind != "geometry" and (beside.setdefault(kind, path) is not path or (kind == "inflow" and flow)):
            raise InputError(f"{label(path)}: this is a second {kind}; give one.")
    if "rcrt.dat" in beside:
        wishes.windkessels = simvascular.read_rcrt(beside["rcrt.dat"], problems)
        if "list of outlets" in beside:
            wishes.windkessels = simvascular.named(wishes.windkessels, beside["list of outlets"], problems)
    elif wishes.outlets or "list of outlets" in beside:
        raise InputError("the outlets' order is that of SimVascular's rcrt.dat, so give that file too.")
    if "RheolParams.dat" in beside:
        wishes.blood = secomb.read_rheology(beside["RheolParams.dat"], problems)
    wishes.blood = Blood(**blood) if "viscosity" in blood else replace(wishes.blood, **blood)
    place = label(beside["RheolParams.dat"]) if "RheolParams.dat" in beside else "the blood"
    check_settings(wishes.blood, lambda key: Source(key.partition(".")[2], place=place), problems)
    problems.raise_errors()
    if written := flow or beside.get("inflow"):
        wishes.inflow.flow, wishes.inflow.source = given_flow(written, problems)
    graph = read_graph(
        [path for path, kind in zip(paths, kinds, strict=True) if kind == "geometry"], wishes.unit, problems
    )
    for warning in dict.fromkeys(problems.warnings):
        warnings.warn(warning, CaseWarning, stacklevel=1)
    return case_of(graph, wishes, say)
