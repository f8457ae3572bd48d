"""The leader's work before a run: check the case and the output, estimate, and partition."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from parflow.circuits.dissection import dissect, is_cut
from parflow.errors import CaseWarning, InputError
from parflow.interface import option
from parflow.model.approach import Approach
from parflow.model.case import Case
from parflow.model.checks import require_sound
from parflow.model.coronary import recorded_elements
from parflow.model.costs import Costs, factor_shares
from parflow.model.division import Division
from parflow.model.problems import printable, several
from parflow.model.summary import Summary, summarise
from parflow.parallel.team import Team
from parflow.run import checkpoint, resources
from parflow.run.resources import Needs, needs_of, require_memory_here, size_text
from parflow.solver.ownership import assign_owners
from parflow.solver.part import Cutter, Part
from parflow.solver.schedule import Schedule


@dataclass(frozen=True, slots=True)
class Plan:
    """What every rank needs to know of the whole run."""

    schedule: Schedule
    approach: Approach
    cells: int
    links: int
    needs: Needs
    fingerprint: dict[str, str]
    resumed: dict[str, Any] | None  # the header of the checkpoint


def _check_output(output: Path, force: bool, resume: bool) -> None:
    resources.require_writable(output)
    if output.exists() and not force:
        raise InputError(
            f"{output} already exists. Use {option('--force')} to replace it, or {option('-o')} to name another file."
        )
    if checkpoint.checkpoint_path(output).exists() and not (force or resume):
        raise InputError(
            f"{checkpoint.checkpoint_path(output)} holds an unfinished run. Use {option('--resume')} to continue it, "
            f"or {option('--force')} to start afresh."
        )


def _note_idle_ranks(case: Case, division: Division, ranks: int, say: Callable[[str], None]) -> None:
    if ranks == 1 or not division.links.any():
        return
    costs, circuit = Costs().per_vessel(case, division), factor_shares(case, division)[0]
    loads = np.bincount(circuit, costs * (division.links > 0))
    share = loads[~is_cut(case, np.bincount(circuit, division.links))].max(initial=0) / costs.sum()
    if share * ranks > 1.5:
        say(f"note: one circuit of links is {share:.0%} of the work and stays on one rank, so other ranks will wait.")


def make_plan(
    case: Case | None, output: Path, hosts: list[str], force: bool, resume: bool, say: Callable[[str], None]
) -> tuple[Case, Summary, Plan]:
    """Also returns the case, and with its summary its mesh: a checkpoint may have a say in both."""
    if not isinstance(case, Case):
        raise InputError("simulate needs a Case, from load_case or build_case, on the first rank.")
    _check_output(output, force, resume)
    resumed = division = None
    if resume and (saved := checkpoint.checkpoint_path(output)).exists():
        require_sound(case)
        case, division, resumed = checkpoint.read_header(saved, case)
    ranks, summary = len(hosts), summarise(case, division, lambda *mesh: require_memory_here(hosts, needs_of(*mesh)))
    division, needs = summary.division, needs_of(case, summary.division)
    for note in case.notes:
        say(f"note: {printable(note, 500)}")
    for warning in summary.warnings:
        warnings.warn(warning, CaseWarning, stacklevel=2)
    resources.require_disk(output, needs.result)
    if case.run.start != "rest" and not case.elements.are_linear:
        say(
            f"note: valves and chambers have no {case.run.start} estimate, so the run starts from rest and from "
            "the elements' initial values. A tolerance ends it once it is periodic."
        )
    vessels = f"{several(summary.vessels, 'vessel')}, " * bool(summary.vessels)
    say(f"{printable(case.name)}: {vessels}{summary.mesh_text()}, {several(ranks, 'rank')}")
    say(
        f"time step {summary.step_text()}; "
        f"memory about {size_text(needs.memory(ranks, ranks))}; result about {size_text(needs.result)}"
    )
    _note_idle_ranks(case, division, ranks, say)
    counts = int(division.cells.sum()), int(division.links.sum())
    return (
        case,
        summary,
        Plan(Schedule.of(case), summary.approach, *counts, needs, checkpoint.fingerprint(case), resumed),
    )


def _checked(owners: np.ndarray, vessels: int, ranks: int) -> np.ndarray:
    if owners.shape != (vessels,) or owners.dtype.kind not in "iu" or not ((owners >= 0) & (owners < ranks)).all():
        raise InputError(f"the partition must give each of the {vessels:,} vessels a rank from 0 to {ranks - 1}.")
    return owners


def deal_parts(team: Team, written: Any, case: Any, division: Any, owners: Any) -> Part:
    """Collective. Only the leader's arguments count; `case` is the `written` one, settled."""
    with team.together():
        if team.leads:
            dissection = dissect(case, division)
            owner = (
                assign_owners(case, division, team.size, dissection=dissection)
                if owners is None
                else _checked(np.asarray(owners), len(case.vessels), team.size)
            )
            cutter = Cutter(case, division, dissection, owner, recorded_elements(written))
    return team.deal(lambda rank: cutter.part(rank))
