"""A run that touches no file, for those who make thousands."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from parflow.errors import CaseWarning, SolutionError
from parflow.model.case import Case
from parflow.model.division import Division
from parflow.model.summary import summarise
from parflow.parallel.exchange import connect
from parflow.parallel.team import Team
from parflow.results.held import HeldResult
from parflow.results.writer import Samples, labels_of, sampled_datasets
from parflow.run import failure, harvest, remarks
from parflow.run.preparation import deal_parts
from parflow.run.resources import needs_of, require_memory
from parflow.solver.integrator import Integrator
from parflow.solver.mesh import LocalMesh
from parflow.solver.schedule import Schedule


def _joined(everyones: list[dict[str, Samples]]) -> dict[str, Samples]:
    groups = {}
    for name, first in everyones[0].items():
        rows, values = (np.concatenate([own[name][k] for own in everyones]) for k in (0, 2))
        groups[name] = Samples(np.sort(rows), first.time, values[np.argsort(rows)])
    return groups


def run_in_memory(
    team: Team, case: Case, between_bursts: Callable[[], None], say: Callable[[str], None], mesh: Division | None = None
) -> HeldResult | None:
    """Collective. The leader has the `case`, and gets the result. A `mesh` sets each vessel's cells and links."""
    settled: Any = None
    division: Any = None
    plan: Any = None
    with team.together():
        if team.leads:
            summary = summarise(case)
            settled, division = summary.case, summary.division.as_fine_as(mesh) if mesh else summary.division
            plan = Schedule.of(case), summary.approach, needs_of(case, division)
            for warning in summary.warnings:
                warnings.warn(warning, CaseWarning, stacklevel=1)
    schedule, approach, needs = team.leaders(plan)
    require_memory(team, needs)
    part = deal_parts(team, case, settled, division, None)
    run = Integrator(team, LocalMesh(part), schedule, approach)
    with connect(team, run.mesh.channels()) as wires:
        run.compile(wires, say)
        while not (run.finished or run.failed):
            between_bursts()
            run.advance(wires)
    if run.failed:
        first = failure.first_failure(run)
        raise SolutionError(team.on_leader(lambda: failure.explain(first, settled)))
    remarks.remark_on(run, case, lambda note: None)
    everyones = team.gathered(harvest.samples_of(run, case))
    if not team.leads:
        return None
    groups = _joined(everyones)
    datasets: dict[str, Any] = {name: values for name, values, _ in labels_of(case, settled, division, groups)}
    datasets |= {name: np.ascontiguousarray(rows.values) for name, rows in sampled_datasets(groups).items()}
    return HeldResult(case, division, datasets, harvest.attributes_of(run, complete=True))
