"""Finds the reader for a case, and applies overrides."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from parflow.errors import CaseWarning, InputError
from parflow.formats.assemble import assemble
from parflow.formats.draft import Draft
from parflow.formats.hdf5 import draft_of
from parflow.formats.native import write_case
from parflow.formats.recognition import has_a_cases_suffix, reader_of
from parflow.model.case import Case
from parflow.model.problems import Problems, printable, suggestion

BUILT_IN = Path(__file__).parent.parent / "cases"


def built_in_cases() -> dict[str, Path]:
    return {file.parent.name: file for file in sorted(BUILT_IN.glob("*/case.toml"))}


def locate(source: str | os.PathLike[str]) -> Path:
    """The file of a case. What is on disk under that name comes before a built-in case."""
    path, built_in = Path(source), built_in_cases()
    if os.path.isfile(path / "case.toml"):
        return path / "case.toml"
    if os.path.isfile(path) and (has_a_cases_suffix(path) or str(source) not in built_in):
        return path
    if str(source) in built_in:
        return built_in[str(source)]
    shown = printable(source, 300)
    if os.path.isdir(path):
        raise InputError(f"{shown}: this folder has no case.toml.")
    if os.path.exists(path):
        raise InputError(f"{shown}: this is not an ordinary file.")
    raise InputError(
        f"{shown}: there is no such file, "
        f"folder or built-in case ({', '.join(built_in)}).{suggestion(source, built_in)}"
    )


def overridden(draft: Draft, overrides: Mapping[str, Any], problems: Problems, places: Mapping[str, str]) -> Draft:
    """`places` says where any of them is written, if not in an option."""
    overrides = dict(overrides)
    if draft.in_units and "units" in overrides:
        problems.clear()
        draft = draft.in_units(problems, overrides.pop("units"))
    for key, value in overrides.items():
        draft.override(key, value, problems, places.get(key, ""))
    return draft


def _finish(draft: Draft, overrides: Mapping[str, Any] | None, problems: Problems) -> Case:
    case = assemble(overridden(draft, overrides or {}, problems, {}), problems)
    for warning in dict.fromkeys(problems.warnings):
        warnings.warn(warning, CaseWarning, stacklevel=3)
    return case


def load_case(source: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Case:
    """Read a built-in case by name, a case.toml or its folder, another solver's file, or a result's case.

    `overrides` maps dotted keys to values, as in {"run.dx": "1 mm", "vessel.aort*.young": "1 MPa"}.
    Raises InputError with every problem found.
    """
    path, problems = locate(source), Problems()
    return _finish(reader_of(path)(path, problems), overrides, problems)


def with_overrides(case: Case, overrides: Mapping[str, Any]) -> Case:
    return _finish(draft_of(case), overrides, Problems())


def build_case(settings: Mapping[str, Any], name: str = "case") -> Case:
    """Make a case from what a case file would hold. A table may be a mapping of columns, in place of a file name."""
    return _finish(Draft(name, printable(name), Path(), dict(settings)), None, Problems())


def save_case(case: Case, folder: str | os.PathLike[str], force: bool = False) -> Path:
    """Write a case as case.toml and its tables. Returns the path of case.toml."""
    return write_case(case, Path(folder), force)
