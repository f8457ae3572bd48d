"""Finds the reader for a case, and applies overrides."""

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from parflow.errors import CaseWarning, InputError
from parflow.formats.assemble import assemble
from parflow.formats.draft import Draft, read_case_file
from parflow.formats.hdf5 import read_result_case
from parflow.formats.native import write_case
from parflow.formats.solvers.openbf import read_openbf
from parflow.formats.solvers.svonedsolver import read_svonedsolver
from parflow.formats.tables.table import Table
from parflow.model.case import Case
from parflow.model.problems import Problems, printable, suggestion

BUILT_IN = Path(__file__).parent.parent / "cases"
READERS: dict[str, Callable[[Path, Problems], Draft]] = {
    ".toml": read_case_file,
    ".yaml": read_openbf,
    ".yml": read_openbf,
    ".in": read_svonedsolver,
    ".h5": read_result_case,
    ".hdf5": read_result_case,
}


def built_in_cases() -> dict[str, Path]:
    return {file.parent.name: file for file in sorted(BUILT_IN.glob("*/case.toml"))}


def locate(source: str | os.PathLike[str]) -> Path:
    """The file of a case. What is on disk under that name comes before a built-in case."""
    path, built_in = Path(source), built_in_cases()
    if os.path.isfile(path / "case.toml"):
        return path / "case.toml"
    if os.path.isfile(path) and path.suffix.lower() in READERS:
        return path
    if str(source) in built_in:
        return built_in[str(source)]
    shown = printable(source, 300)
    if os.path.isdir(path):
        raise InputError(f"{shown}: this folder has no case.toml.")
    if os.path.exists(path):
        raise InputError(f"{shown}: a case file ends in one of {', '.join(READERS)}.")
    raise InputError(
        f"{shown}: there is no such file, "
        f"folder or built-in case ({', '.join(built_in)}).{suggestion(source, built_in)}"
    )


def _finish(draft: Draft, overrides: Mapping[str, Any] | None, problems: Problems) -> Case:
    for key, value in (overrides or {}).items():
        draft.override(key, value)
    network = draft.settings.get("network")
    if (
        {"run.dt", "run.dx", "run.cells"} & set(overrides or {})
        and isinstance(network, dict)
        and isinstance(network.get("vessels"), Table)
    ):
        network["vessels"].columns.pop("cells", None)  # an imported file has no other way to remesh
    case = assemble(draft, problems)
    if "run.dt" in (overrides or {}):
        case.vessels.cells[:] = float("nan")
    for warning in problems.warnings:
        warnings.warn(warning, CaseWarning, stacklevel=3)
    return case


def load_case(source: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Case:
    """Read a built-in case by name, a case.toml or its folder, an openBF or svOneDSolver file, or a result's case.

    `overrides` maps dotted keys to values, as in {"run.dx": "1 mm", "defaults.tau": "10 ms"}.
    Raises InputError with every problem found.
    """
    path, problems = locate(source), Problems()
    return _finish(READERS[path.suffix.lower()](path, problems), overrides, problems)


def build_case(settings: Mapping[str, Any], name: str = "case") -> Case:
    """Make a case from what a case file would hold. A table may be a mapping of columns, in place of a file name."""
    return _finish(Draft(name, printable(name), Path(), dict(settings)), None, Problems())


def save_case(case: Case, folder: str | os.PathLike[str], force: bool = False) -> Path:
    """Write a case as case.toml and its tables. Returns the path of case.toml."""
    return write_case(case, Path(folder), force)
