"""The ranks of a study or a fit, ready to run its members."""

import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from parflow.errors import InputError
from parflow.interface import option
from parflow.model.division import divide
from parflow.model.problems import Problems, quoted
from parflow.model.settling import settled
from parflow.model.study import Recipe
from parflow.parallel.pool import Pool, pool_of
from parflow.parallel.team import Team
from parflow.run import stopping
from parflow.run.resources import needs_of, require_memory
from parflow.studies.members import Runner, probed

OUT_OF_TIME, CALLERS_WISH = 1000, 1001  # beyond the numbers of signals


def wish_to_stop(deadline: float = math.inf) -> int:
    return stopping.received() or OUT_OF_TIME * (time.monotonic() > deadline)


def cause_of(wish: int) -> str:
    return "before the wall-time limit" if wish == OUT_OF_TIME else f"on {signal.Signals(wish).name}"


def _needs(recipe: Recipe, groups: int, kept_bytes: float) -> Any:
    case = probed(recipe.case, recipe.measures)
    one = needs_of(case, divide(settled(case, Problems())))
    return replace(one, shared_memory=groups * (one.shared_memory + one.leader_memory), leader_memory=kept_bytes)


@contextmanager
def crew_of(
    team: Team, recipe: Any, ranks_per_member: int, say: Callable[[str], None], kept_bytes: float = 0.0
) -> Iterator[tuple[Pool, Runner]]:
    """Collective. The leader has the `recipe`, and keeps so many bytes of results."""
    if not (isinstance(ranks_per_member, int | np.integer) and 1 <= ranks_per_member <= team.size):
        raise InputError(
            f"{option('--ranks-per-member')} must be from 1 to the {team.size} rank(s) that were launched, "
            f"not {quoted(ranks_per_member)}."
        )
    with pool_of(team, ranks_per_member) as pool:
        needs = team.on_leader(lambda: _needs(recipe, len(pool.hands), kept_bytes))
        require_memory(team, needs, f"Use fewer ranks on a node, or a larger {option('--ranks-per-member')}.")
        recipe = team.deal(lambda rank: recipe if rank in pool.hands else None)
        yield pool, Runner(pool.group, recipe, say)
