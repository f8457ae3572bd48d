"""What a fit has found, and the folder that holds it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parflow.formats.native import write_case
from parflow.model.case import Case
from parflow.model.variation import varied
from parflow.results.clinical import SI
from parflow.results.tables import as_json
from parflow.studies.fitting import doubts, misfit
from parflow.studies.fitting.search import Search
from parflow.studies.members import Outcome
from parflow.version import VERSION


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
    cycles = {one.clock: last.values[one.number].length for one in problem.evidence if one.clock}
    shifts = {
        clock: (shift + cycles[clock] / 2) % cycles[clock] - cycles[clock] / 2
        for clock, shift in search.shifts(search.best.x).items()
    }
    return Fit(
        case,
        {one.name: Estimate(float(values[k]), float(sd[k]), one.unit) for k, one in enumerate(parameters)},
        {
            clock: Estimate(float(shift), float(sd[k]), "s")
            for k, (clock, shift) in enumerate(shifts.items(), len(values))
        },
        _measures(search, last),
        doubts.correlations(covariance),
        [*last.warnings, *doubts.doubts_of(search, last, covariance)],
        search.converged,
        runs,
    )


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
