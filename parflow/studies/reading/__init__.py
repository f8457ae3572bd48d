"""Reads a study file, and finds its mistakes before anything runs (docs/studies.md)."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from parflow.errors import CaseWarning
from parflow.model import limits
from parflow.model.problems import Problems, quoted
from parflow.model.study import Design, Recipe
from parflow.studies.reading import designs
from parflow.studies.reading.entries import Entry, StudySource, top_entry
from parflow.studies.reading.measures import Asked, read_measures
from parflow.studies.reading.parameters import Written, read_parameters
from parflow.studies.reading.soundness import sound_case
from parflow.studies.reading.subject import Aim, Subject

FORMAT_VERSION = 1
TOLERANCE = 1e-3
_TOP_KEYS = ("format", "case", "settings", "parameter", "measure", "design")
_RESERVED = ("member", "label", "reason", "warning", "phase")  # the other columns of a study's table
_CANDIDATES = 8


class Contents(NamedTuple):
    """What a study and a fit share."""

    subject: Subject
    written: list[Written]
    asked: list[Asked]


def _require_few(top: Entry, key: str, count: int, most: int) -> None:
    if count > most:
        raise top.error(key, f"there are {count:,} {key}s; the limit is {most:,}.")


def read_top(source: StudySource, problems: Problems) -> tuple[Entry, str]:
    top, text = top_entry(source, problems)
    if "case" not in top and not {"network", "vessel", "element", "inlet"}.isdisjoint(top.values):
        raise top.error("", 'this is a case. A study is a file of its own, which names it: case = "case.toml".')
    if (version := top.count("format", 1, FORMAT_VERSION)) > FORMAT_VERSION:
        raise top.error(
            "format", f"this is study format {version}, and this parflow reads up to {FORMAT_VERSION}. Upgrade parflow."
        )
    top.only(_TOP_KEYS)
    _require_few(top, "parameter", len(top.tables("parameter")), limits.PARAMETERS)
    return top, text


def _check_names(named: list[tuple[str, Entry]], problems: Problems) -> None:
    taken = set(_RESERVED)
    for name, entry in named:
        if name in taken:
            problems.error(entry.place("name"), f"the name {quoted(name)} is taken. Give this one another.")
        taken.add(name)


def read_contents(top: Entry, problems: Problems) -> Contents:
    subject, parameters, measures = Subject(top), top.tables("parameter"), top.tables("measure")
    own = Problems()
    case = subject.load([], own, is_checked=False)
    if any(error.startswith(top.file) for error in own.errors):  # in the settings
        own.raise_errors("study")
    written = read_parameters(parameters, subject, problems)
    if sets := [key for one in written if not one.parameter.scales for key in one.reaches]:  # may make a stenosis
        case = subject.load(sets, Problems(), is_checked=False)
    asked = read_measures(measures, case, problems)
    _require_few(top, "measure", len(asked), limits.MEASURES)
    _check_names(
        [(one.parameter.name, one.entry) for one in written] + [(one.name, entry) for entry, one in asked], problems
    )
    problems.raise_errors("study")
    return Contents(subject, written, asked)


def show_warnings(problems: Problems) -> None:
    for warning in dict.fromkeys(problems.warnings):
        warnings.warn(warning, CaseWarning, stacklevel=1)


def _candidates(values: np.ndarray) -> Iterator[np.ndarray]:
    """Some members may well be unsound, but hardly all."""
    yield np.quantile(values, 0.5, axis=0, method="lower")
    extremes = np.r_[values.argmin(axis=0)[:_CANDIDATES], values.argmax(axis=0)[:_CANDIDATES]]
    yield from values[np.union1d(np.linspace(0, len(values) - 1, _CANDIDATES).astype(int), extremes)]


class Definition(NamedTuple):
    recipe: Recipe
    design: Design
    text: str  # of its file
    inputs: list[Path]  # which its output must not replace


def read_study(source: StudySource) -> Definition:
    """Raises InputError, with the line of each mistake."""
    top, text = read_top(source, problems := Problems())
    entry = top.table("design")
    designs.require_few(entry, size := designs.size_of(entry, top.tables("parameter")), len(top.tables("parameter")))
    subject, written, asked = read_contents(top, problems)
    measures = [one.measure for one in asked]
    designs.require_few(entry, size, numbers := len(written) + sum(one.samples or 1 for one in measures))
    design = designs.read_design(entry, written, problems)
    designs.require_few(entry, len(design.values), numbers)
    ends = np.array([design.values.min(axis=0), design.values.max(axis=0)])
    case, parameters = sound_case(
        subject, written, _candidates(design.values), ends, Aim.of(TOLERANCE, asked), problems
    )
    show_warnings(problems)
    table = top.folder / file if isinstance(file := entry.values.get("file"), str | Path) else None
    inputs = [Path(one) for one in (source, subject.source, table) if isinstance(one, str | Path)]
    return Definition(Recipe(case, parameters, measures), design, text, inputs)
