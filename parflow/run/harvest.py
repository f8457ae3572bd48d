"""What a run has recorded, as a result holds it."""

import math
from typing import Any

from parflow.model.case import Case
from parflow.results.writer import Samples, groups_of
from parflow.solver.integrator import Integrator


def samples_of(run: Integrator, case: Case, until: float = math.inf) -> dict[str, Samples]:
    """Collective. This rank's, by group. Only the leader has the `case`."""
    groups = {}
    for name in run.team.leaders(groups_of(case) if run.team.leads else []):
        last = until if name == "fields" else min(until, math.nextafter(run.clock["time"], 0))  # without the end
        groups[name] = Samples(run.recording.rows[name], *run.recording.true_samples(name, last))
    return groups


def attributes_of(run: Integrator, complete: bool) -> dict[str, Any]:
    return {
        "complete": complete,
        "steps": run.clock["steps"],
        "ranks": run.team.size,
        "cycles": min(run.cycle + complete, run.schedule.whole_cycles),
        "period": run.schedule.period or math.nan,
        "end_time": run.clock["time"],
        "periodic_error": run.periodicity.error,
        "periodic_distance": run.periodicity.distance,
        "solve_seconds": run.solve_seconds,
    }
