"""Fits a case's parameters to targets and recordings."""

import os
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from parflow.errors import CaseWarning, InputError, ParflowError, RunStopped, SolutionError
from parflow.interface import option
from parflow.model.problems import printable, several
from parflow.parallel.pool import Pool
from parflow.parallel.team import Team
from parflow.run import stopping
from parflow.run.resources import require_fresh_folder
from parflow.run.simulation import ignore
from parflow.studies.crew import cause_of, crew_of, wish_to_stop
from parflow.studies.fitting.answer import Fit, answer_of, summary_of, write_answer
from parflow.studies.fitting.problem import Problem, read_problem
from parflow.studies.fitting.search import Search
from parflow.studies.members import Outcome, Runner
from parflow.studies.reading.entries import StudySource


class _Stopped(Exception):
    pass


class _Batches:
    """The leader searches, and calls the other ranks to each batch of runs."""

    def __init__(self, pool: Pool, runner: Runner) -> None:
        self.pool, self.runner, self.count = pool, runner, 0

    def _call(self, is_another: bool) -> bool:
        return self.pool.team.on_leader(lambda: is_another)

    def _share_out(self, batch: list[Any]) -> tuple[list[Outcome], int]:
        outcomes: dict[int, Outcome] = {}
        wish = self.pool.share_out(
            list(enumerate(batch)),
            lambda task, pause: self.runner(task[1][0], pause, task[1][1]),
            lambda task, outcome: outcomes.update({task[0]: outcome}),
            wish_to_stop,
        )
        return [outcomes[number] for number in sorted(outcomes)], wish

    def __call__(self, batch: list[Any]) -> list[Outcome]:
        self._call(True)
        outcomes, wish = self._share_out(batch)
        self.count += len(outcomes)
        if wish:
            raise _Stopped(cause_of(wish))
        return outcomes

    def serve(self) -> None:
        while self._call(False):
            self._share_out([])

    def dismiss(self, error: ParflowError | None = None) -> None:
        """An error is raised on every rank."""
        with self.pool.team.together():
            if error:
                raise error
        self.pool.team.leaders(False)


def _check_folder(folder: Path, problem: Problem, force: bool) -> None:
    for path in problem.inputs:
        if path.resolve().parent == folder.resolve():
            raise InputError(
                f"{folder} holds {path.name}, which must stay as it is. Name another folder with {option('-o')}."
            )
    require_fresh_folder(folder, force)


def _lead(problem: Problem, batches: _Batches, folder: Path | None, say: Callable[[str], None]) -> Fit:
    """If the search is cut short, the folder still gets the best that it has found."""
    search: Search | None = None
    try:
        search = Search(problem, batches, say)
        search.run()
        (last,) = batches([(search.values(search.best.x), None)])
        last, ending = search.best.outcome if last.reason else last, None
    except (_Stopped, SolutionError) as error:
        kind, text = (RunStopped, f"stopped {error}.") if isinstance(error, _Stopped) else (SolutionError, str(error))
        if not (folder and search and search.best.slopes is not None):
            raise kind(text) from None
        search.converged, last = False, search.best.outcome
        ending = kind(f"{text} The best values so far are in {folder}; to go on, give them as each parameter's start.")
    found = answer_of(search, last, batches.count)
    if folder:
        try:
            write_answer(found, search, last, folder)
        except OSError as error:
            values = ", ".join(f"{name} = {one.value:.6g} {one.unit}".strip() for name, one in found.parameters.items())
            raise InputError(f"cannot write {folder}: {error.strerror}. The fit found {values}.") from None
    if ending:
        raise ending
    say(summary_of(found, problem))
    return found


def fit(
    source: StudySource,
    output: str | os.PathLike[str] | None = None,
    *,
    comm: Any = None,
    force: bool = False,
    ranks_per_member: int = 1,
    log: Callable[[str], None] | None = None,
) -> Fit:
    """Find the parameters of a study with which its measures best match their targets and recordings.

    `source` is a study file, or a dictionary shaped like one. The ranks of `comm` (by default all that were
    launched) share the runs, and only the first one's arguments count. The folder `output` gets the fitted case,
    fit.json and fit.png. On the first rank `log` gets lines of text, and the answer has the `case`.

    Raises InputError, RunStopped or SolutionError, on every rank alike.
    """
    with Team.of(comm).private() as team:
        output, ranks_per_member = team.leaders((output, ranks_per_member))
        folder, say = None if output is None else Path(output), log if log and team.leads else ignore
        problem: Any = None
        found: Any = None
        with stopping.listening() if folder else nullcontext():
            with team.together():
                if team.leads:
                    problem = read_problem(source)
                    if folder:
                        _check_folder(folder, problem, force)
                    counts = several(len(problem.start), "parameter"), several(len(problem.evidence), "measure")
                    name = printable(problem.recipe.case.name)
                    say(f"{name}: {' to '.join(counts)}, on {several(team.size, 'rank')}")
            with crew_of(team, problem and problem.recipe, ranks_per_member, say) as (pool, runner):
                batches = _Batches(pool, runner)
                if not team.leads:
                    batches.serve()
                else:
                    try:
                        found = _lead(problem, batches, folder, say)
                    except ParflowError as error:
                        batches.dismiss(error)
                    batches.dismiss()
        shared = team.leaders(found and replace(found, case=None))
    for text in found.warnings if team.leads else ():
        warnings.warn(text, CaseWarning, stacklevel=2)
    return found or shared
