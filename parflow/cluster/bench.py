"""The cost of a cell-step: wall time of the time loop, over steps and over cells and links."""

import time
import warnings
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from parflow.errors import CaseWarning, ParflowError
from parflow.model.case import Case, period_of
from parflow.model.costs import Costs
from parflow.model.summary import Summary, summarise
from parflow.networks import bed, irregular_tree, tree
from parflow.parallel.team import Team
from parflow.run.readiness import are_kernels_ready
from parflow.run.simulation import simulate
from parflow.solver.schedule import Schedule

_LEAST_STEPS = 100
_TRIAL_SECONDS, _MOST_TRIED = 0.2, 20_000


def shortened(case: Case, seconds: float) -> Case:
    """The case, cut to about so many seconds of one core's work; to whole cycles where it can be."""
    summary, period = summarise(case), period_of(case)
    duration = summary.time_step * max(_LEAST_STEPS, seconds / _step_cost(summary))
    if period and duration > period:
        duration = period * min(duration // period, 1000)
    return replace(case, run=replace(case.run, cycles=None, t_end=duration, tolerance=None, start="rest"))


def cost_of(attributes: dict[str, Any]) -> dict[str, Any]:
    seconds, simulated, period = attributes["solve_seconds"], attributes["end_time"], attributes["period"]
    return {key: attributes[key] for key in ("cells", "links", "steps", "ranks")} | {
        "ns_per_cell_step": 1e9 * seconds / (attributes["cells"] + attributes["links"] or 1) / attributes["steps"],
        "seconds_per_cycle": seconds * period / simulated,
        "extrapolated": bool(simulated < period),
    }


def bench(case: Case | None, repeats: int, comm: Any = None) -> dict[str, Any]:
    """Collective. The best of some runs."""
    with warnings.catch_warnings(action="ignore", category=CaseWarning):
        return min(
            (cost_of(simulate(case, comm=comm).attributes) for _ in range(repeats)),
            key=lambda cost: cost["ns_per_cell_step"],
        )


def _stand_in(case: Case) -> Case:
    """A tree with the case's scheme, too large for the caches but quick to set up."""
    other = tree(_MOST_TRIED // 2 + 1)
    other.run = replace(other.run, dx=None, cells=8, limiter=str(case.run.limiter), gauss_points=case.run.gauss_points)
    other.output.probes = []
    return other


def slowdown_here(case: Case, summary: Summary) -> float | None:
    """The time that a short trial takes on this machine, over what `Costs` make it. None if none can be run yet."""
    if len(case.vessels) > _MOST_TRIED or _step_cost(summary) > _TRIAL_SECONDS / 10:
        summary = summarise(case := _stand_in(case))
    if not are_kernels_ready(case, summary):
        return None
    steps = int(np.clip(_TRIAL_SECONDS / _step_cost(summary), 10, max(10, summary.steps)))
    run = replace(case.run, cycles=None, t_end=steps * summary.time_step, tolerance=None, start="rest")
    records = Schedule.of(case).window(Schedule.of(case).cycles - 1).start == 0
    output = replace(case.output, fields=None, probes=case.output.probes if records else [])
    try:
        with warnings.catch_warnings(action="ignore", category=CaseWarning):
            trial = simulate(replace(case, run=run, output=output), comm=Team()).attributes
    except ParflowError:
        return None
    return trial["solve_seconds"] / trial["steps"] / _step_cost(summary)


def _step_cost(summary: Summary) -> float:
    return Costs().of_a_step(summary.case, summary.division)


def measure_costs() -> Costs:
    """Fit the cost of a cell and of an end, for each family of tube laws, to trees of short and of long vessels."""
    cases = {}
    for family, (m, n) in {"artery": (0.5, 0.0), "vein": (10.0, -1.5), "general": (1.3, -0.7)}.items():
        for vessels, cells in (1001, 4), (101, 64):
            case = tree(vessels)
            case.vessels.m[:], case.vessels.n[:] = m, n
            case.run.dx, case.run.cells, case.run.limiter, case.output.probes = None, cells, "third-order", []
            cases[family, cells] = shortened(case, 0.04)
    short = tree(1001)
    short.run.dx, short.output.probes = 1.0, []  # longer than any of its vessels
    cases["link", 0] = shortened(short, 0.04)
    # In turns, so that a slow spell of the machine spoils no one figure.
    rounds = [{key: bench(case, 1)["ns_per_cell_step"] for key, case in cases.items()} for _ in range(15)]
    costs = {"link": min(one["link", 0] for one in rounds)}
    for family in "artery", "vein", "general":
        per_vessel = [cells * min(one[family, cells] for one in rounds) for cells in (4, 64)]
        cell, end = np.linalg.solve([[4, 2], [64, 2]], per_vessel)
        costs |= {f"{family}_cell": max(float(cell), 0.1), f"{family}_end": max(float(end), 0.1)}
    return _with_memory_and_loops(replace(Costs(), **costs))


def _seconds_a_step(case: Case, steps: int) -> float:
    """The least of any burst once the start is over, with its first factors."""
    summary, times = summarise(case), []
    case.output.probes, case.run.start, case.run.cycles, case.run.t_end = (
        [],
        "periodic",
        None,
        steps * summary.time_step,
    )
    with warnings.catch_warnings(action="ignore", category=CaseWarning):
        simulate(
            case, comm=Team(), progress=lambda now, end: times.append((now / summary.time_step, time.perf_counter()))
        )
    done, seconds = np.diff(times, axis=0).T
    return float((seconds / done)[len(done) // 2 :].min())


def _with_memory_and_loops(costs: Costs) -> Costs:
    """From a tree that is far larger than any cache, and from a bed."""

    def fitted(case: Case, steps: int, name: str) -> Costs:
        """On its own case, the time is linear in each of these costs."""
        summary = summarise(case)
        least, more = (
            replace(costs, **{name: value}).of_a_step(summary.case, summary.division) for value in (1.0, 2.0)
        )
        return replace(costs, **{name: 1 + max(0.0, (_seconds_a_step(case, steps) - least) / (more - least))})

    costs = fitted(irregular_tree(100_001), 60, "streaming")
    return fitted(bed(40_000), 80, "entry")


def cost_rows(costs: Costs) -> list[dict[str, Any]]:
    values = asdict(costs)
    others = {
        "a link of any": costs.link,
        "the same from memory": costs.streaming * costs.link,
        "a factor's entry": costs.entry,
    }
    return [
        {"law": law, "cell [ns/step]": values[f"{law}_cell"], "end [ns/step]": values[f"{law}_end"]}
        for law in ("artery", "vein", "general")
    ] + [{"law": name, "cell [ns/step]": cost, "end [ns/step]": 0.0} for name, cost in others.items()]
