"""Samples a result at places that its run did not probe, by repeating the run."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from parflow.errors import CaseWarning, ParflowError
from parflow.parallel.team import Team
from parflow.results.result import Result
from parflow.run.simulation import simulate

MOST_SECONDS = 60.0  # of one core


def is_quick_to_repeat(result: Result) -> bool:
    return (
        result.attributes["complete"]
        and result.attributes["solve_seconds"] * result.attributes["ranks"] <= MOST_SECONDS
    )


def resampled(result: Result, positions: Sequence[float]) -> Result | None:
    """With those positions after its own. None unless the new run gives the old one's waveforms."""
    case, own = result.case, list(result.case.output.positions)
    run = (
        replace(case.run, tolerance=None, cycles=None, t_end=result.attributes["end_time"])
        if case.run.tolerance
        else case.run
    )
    output = replace(case.output, positions=own + [x for x in positions if x not in own], fields=None)
    try:
        with warnings.catch_warnings(action="ignore", category=CaseWarning):  # the first run gave them
            again = simulate(replace(case, run=run, output=output), comm=Team())
    except ParflowError:
        return None
    old, new = result.read("probes/pressure"), again.read("probes/pressure")
    new = new[np.arange(len(new)) % len(output.positions) < len(own)]
    return again if new.shape == old.shape and np.allclose(new, old, 0, 1e-5 * abs(old).max(initial=0)) else None
