"""What a fit has found, and the folder that holds it."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parflow.formats.native import write_case
from parflow.model.case import Case
from parflow.model.variation import varied
from parflow.results.clinical import SI, Unit, unit_of
from parflow.results.tables import as_json, as_text
from parflow.studies.fitting import doubts, misfit
from parflow.studies.fitting.problem import Problem
from parflow.studies.fitting.search import Search
from parflow.studies.members import Outcome
from parflow.version import VERSION

_SHOWN = {"parameter": ("value", "sd"), "measure": ("value", "target"), "recording": ("rms_error", "mean")}


class Estimate(NamedTuple):
    value: float
    sd: float
    unit: str


@dataclass(frozen=True, slots=True)
class Fit:
    """In SI units."""

    case: Case | None  # on the first rank
    parameters: dict[str, Estimate]
    shifts: dict[str, Estimate]  # added to the times of those recordings
    measures: dict[
        str, dict[str, Any]
    ]  # of the fitted case: a number's `value` and `target`, a recording's `rms_error`
    correlations: np.ndarray  # of the parameters, and then the shifts
    warnings: list[str]
    converged: bool
    runs: int


def _measures(search: Search, last: Outcome) -> dict[str, dict[str, Any]]:
    problem, shifts = search.problem, search.shifts(search.best.x)
    found: dict[str, dict[str, Any]] = {
        one.name: {"quantity": one.quantity, "unit": SI[one.quantity].name}
        | ({} if one.samples else {"value": float(value)})
        for one, value in zip(problem.recipe.measures, last.values, strict=True)
    }
    for one, miss, noise in zip(
        problem.evidence, misfit.misses(problem.evidence, last.values, shifts), search.noises, strict=True
    ):
        if one.time is None:
            found[one.measure.name] |= {"target": float(one.values[0]), "sd": float(noise)}
        else:
            found[one.measure.name] |= {
                "rms_error": misfit.rms(miss),
                "mean": float(one.values.mean()),
                "samples": len(miss),
            }
    return found


def _shifts(search: Search, last: Outcome, sd: np.ndarray) -> dict[str, Estimate]:
    """Each within half a cycle of zero."""
    found = {}
    for (clock, fitted), own in zip(search.shifts(search.best.x).items(), sd.tolist(), strict=True):
        one = next(one for one in search.problem.evidence if one.clock == clock)
        found[clock] = Estimate(math.remainder(one.shift + fitted, last.values[one.number].length), own, "s")
    return found


def answer_of(search: Search, last: Outcome, runs: int) -> Fit:
    """`last` is the run of the fitted case."""
    problem, covariance, values = search.problem, doubts.covariance(search), search.values(search.best.x)
    sd = np.sqrt(np.diag(covariance)) * np.r_[problem.bounds.slopes(values), search.shift_scales]
    parameters, case = problem.recipe.parameters, varied(problem.recipe.case, problem.recipe.parameters, values)
    case.provenance.setdefault("changed", []).extend(
        f"Fitted by {problem.file}: {' and '.join(one.keys)} "
        f"{'scaled by' if one.scales else 'set to'} {one.shown(value)}."
        for one, value in zip(parameters, values, strict=True)
    )
    return Fit(
        case,
        {one.name: Estimate(float(values[k]), float(sd[k]), one.unit) for k, one in enumerate(parameters)},
        _shifts(search, last, sd[len(values) :]),
        _measures(search, last),
        doubts.correlations(covariance),
        [*last.warnings, *doubts.doubts_of(search, last, covariance)],
        search.converged,
        runs,
    )


def summary_of(fit: Fit, problem: Problem) -> str:
    """Tables, in the units of the study's author and of the clinic."""
    units = {one.name: Unit(one.shown_unit, one.shown_size) for one in problem.recipe.parameters}
    tables = {"parameter": [(name, one._asdict(), units[name]) for name, one in fit.parameters.items()]}
    tables["parameter"] += [(f"shift of {name}", one._asdict(), Unit("ms", 1e-3)) for name, one in fit.shifts.items()]
    for name, one in fit.measures.items():
        if "value" in one or "mean" in one:
            unit = unit_of(one["quantity"], one["value" if "value" in one else "mean"])
            tables.setdefault("measure" if "value" in one else "recording", []).append((name, one, unit))
    texts = (
        as_text(
            [
                {table: name} | {key: one.get(key, np.nan) / unit.size for key in _SHOWN[table]} | {"unit": unit.name}
                for name, one, unit in rows
            ]
        )
        for table, rows in tables.items()
    )
    return "\n" + "\n\n".join(texts) + "\n"


def write_answer(fit: Fit, search: Search, last: Outcome, folder: Path) -> None:
    from parflow.results.figures import save
    from parflow.studies.fitting.picture import plot_fit

    assert fit.case
    write_case(fit.case, folder, force=True)
    problem, parameters = search.problem, {}
    for k, (name, estimate) in enumerate(fit.parameters.items()):
        ends = [float(end[k]) for end in problem.bounds]
        parameters[name] = estimate._asdict() | {"start": float(problem.start[k]), "range": ends}
    content = {
        "parflow": VERSION,
        "converged": fit.converged,
        "runs": fit.runs,
        "parameters": parameters,
        "shifts": {name: estimate._asdict() for name, estimate in fit.shifts.items()},
        "measures": fit.measures,
        "correlations": fit.correlations.tolist(),
        "warnings": fit.warnings,
    }
    (folder / "fit.json").write_text(as_json(content) + "\n", encoding="utf-8")
    save(plot_fit(search, last), folder / "fit.png")
