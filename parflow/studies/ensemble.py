"""A study: every member of a design, run as one job."""

import math
import os
import time
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from parflow.errors import InputError, ParflowError, RunStopped
from parflow.formats.hdf5 import is_a_study
from parflow.interface import command_line, option
from parflow.model.problems import printable, several
from parflow.parallel.pool import Pause
from parflow.parallel.storage import remove_partial_files
from parflow.parallel.team import Team
from parflow.results.study.ledger import Ledger, Row
from parflow.results.study.study import Study
from parflow.run import resources, stopping
from parflow.run.simulation import ignore, output_or_scratch
from parflow.studies.crew import CALLERS_WISH, cause_of, crew_of, wish_to_stop
from parflow.studies.members import Curve, Runner
from parflow.studies.reading import Definition, read_study
from parflow.studies.reading.entries import StudySource
from parflow.studies.resuming import resumed

SAVE_EVERY = 2.0  # seconds at least, ...
SAVING_SHARE = 0.02  # ... and so long that saving takes no more of the leader's time than this
_LONGEST_NOTE = 2000  # characters of a reason or of warnings


def definition_of(source: StudySource) -> Definition:
    """The file that a study wrote defines it, too."""
    if not (isinstance(source, str | os.PathLike) and is_a_study(Path(source))):
        return read_study(source)
    stored = Study(source)
    return Definition(stored._recipe, stored._design, stored._text("text"), [stored.path])


def _check_output(output: Path, inputs: list[Path], force: bool, resume: bool) -> None:
    resources.require_writable(output)
    if not output.exists() or (resume and is_a_study(output)):
        return
    if any(os.path.isfile(path) and output.samefile(path) for path in inputs):
        raise InputError(f"{output} is an input of this study. Use {option('-o')} to name another file.")
    if not force:
        is_unfinished = is_a_study(output) and not Study(output).attributes["complete"]
        state = (
            f"holds an unfinished study. Use {option('--resume')} to continue it,"
            if is_unfinished
            else "already exists. Use"
        )
        raise InputError(f"{output} {state} {option('--force')} to replace it, or {option('-o')} to name another file.")


class _Bookkeeper:
    """The leader's. It saves the file as members come in, so that even a kill loses only the last few."""

    def __init__(
        self, source: StudySource, output: Path, force: bool, resume: bool, ranks: int, say: Callable[[str], None]
    ) -> None:
        recipe, design, text, inputs = definition_of(source)
        _check_output(output, inputs, force, resume)
        self.ledger, self.earlier_seconds = Ledger(recipe, design, text), 0.0
        if resume and is_a_study(output):
            self.ledger, self.earlier_seconds = resumed(output, self.ledger)
        self.output, self.ranks, self.say = output, ranks, say
        self.size = design.values.nbytes + sum(column.nbytes for column in self.ledger.columns.values())
        resources.require_disk(output, 2 * self.size, "use fewer members, measures, or samples of a waveform")
        self.began = self.last_saved = time.monotonic()
        self.saving_seconds = self.size / resources.SLOWEST_DISK
        self.finished = self.saved = int(self.ledger.done.sum())
        self.error: ParflowError | None = None

    def tasks(self) -> np.ndarray:
        """A row for each member that is to run: its number, and its values."""
        return np.c_[np.arange(len(self.ledger.done)), self.ledger.design.values][~self.ledger.done]

    def save(self) -> None:
        began = time.monotonic()
        try:
            self.ledger.write(self.output, {"ranks": self.ranks, "seconds": self.earlier_seconds + began - self.began})
            self.saved = self.finished
        finally:
            self.last_saved = time.monotonic()
            self.saving_seconds = self.last_saved - began

    def enter(self, member: int, row: Row) -> None:
        self.ledger.enter(member, row)
        self.finished += 1

    def call_back(self, function: Callable[..., None], *arguments: Any) -> None:
        """The caller's function may raise one of our errors, to end the study on every rank."""
        try:
            function(*arguments)
        except ParflowError as error:
            self.error = self.error or error

    def save_if_due(self) -> None:
        interval = max(SAVE_EVERY, self.saving_seconds / SAVING_SHARE)
        if self.saved < self.finished and time.monotonic() - self.last_saved > interval:
            try:
                self.save()
            except ParflowError as error:
                self.call_back(self.say, f"warning: {error} The study goes on.")
                self.last_saved += 60


def _row(runner: Runner, values: np.ndarray, pause: Pause) -> Row:
    with command_line():  # so that the file's advice is the same, whoever ran the member
        outcome = runner(values, pause)
    measures = runner.recipe.measures if outcome.values else []
    sampled = [
        value(np.arange(one.samples) / one.samples * value.length) if isinstance(value, Curve) else value
        for one, value in zip(measures, outcome.values, strict=True)
    ]
    reason, warning = (
        "\n".join(map(_storable, text.split("\n"))) for text in (outcome.reason, "\n".join(outcome.warnings))
    )
    return Row(sampled, outcome.facts, reason[:_LONGEST_NOTE], warning[:_LONGEST_NOTE])


def _storable(line: str) -> str:
    return printable(line, _LONGEST_NOTE)


def _run_members(
    team: Team,
    books: Any,
    ranks_per_member: int,
    deadline: float,
    say: Callable[[str], None],
    progress: Callable[[int, int], None],
) -> int:
    """Collective. Only the leader has the `books`. Returns the wish that stopped it, or 0."""
    recipe, size = (books.ledger.recipe, books.size) if team.leads else (None, 0)

    def collect(task: np.ndarray, row: Row) -> None:
        books.enter(int(task[0]), row)
        books.call_back(progress, books.finished, len(books.ledger.done))

    def wish() -> int:
        if not team.leads:
            return wish_to_stop()
        books.save_if_due()
        return CALLERS_WISH if books.error else wish_to_stop(deadline - 2 * (books.saving_seconds + 1))

    with crew_of(team, recipe, ranks_per_member, say, 2 * size) as (pool, runner):
        with team.together():
            if team.leads:
                count, groups = len(books.ledger.done), len(pool.hands)
                at_once = f", {groups:,} at a time" * (groups < team.size)
                name = printable(books.ledger.recipe.case.name)
                say(f"{name}: {several(count, 'member')} on {several(team.size, 'rank')}{at_once}")
                if books.finished:
                    say(f"Resuming with {count - books.finished:,} to go.")
                books.save()
                progress(books.finished, count)
        tasks = books.tasks() if team.leads else []
        return pool.share_out(tasks, lambda task, pause: _row(runner, task[1:], pause), collect, wish)


def study(
    source: StudySource,
    output: str | os.PathLike[str] | None = None,
    *,
    comm: Any = None,
    force: bool = False,
    resume: bool = False,
    ranks_per_member: int = 1,
    max_walltime: float | None = None,
    log: Callable[[str], None] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Study:
    """Run every member of a study on the ranks of `comm` (by default all that were launched), and return it on each.

    `source` is a study file, a dictionary shaped like one, or the HDF5 file of an earlier study. Only the first
    rank's arguments count. A member that fails gets NaN and a reason. Without an `output` path nothing stays on
    disk. With one, the study is saved as it goes, and stops on SIGUSR1, SIGTERM or Ctrl-C and before `max_walltime`
    seconds have passed; `resume` runs the members that it lacks. On the first rank `log` gets lines of text, and
    `progress` the number of finished members and of all.

    Raises InputError or RunStopped, on every rank alike.
    """
    began = time.monotonic()
    with Team.of(comm).private() as team:
        output, ranks_per_member = team.leaders((output, ranks_per_member))
        say, deadline = log if log and team.leads else ignore, math.inf
        if max_walltime is not None and output is not None:
            deadline = began + max_walltime
        with output_or_scratch(team, output) as path, nullcontext() if output is None else stopping.listening():
            books: Any = None
            with team.together():
                if team.leads:
                    books = _Bookkeeper(source, path, force, resume, team.size, say)
            wish = _run_members(team, books, ranks_per_member, deadline, say, progress or ignore)
            with team.together():
                if team.leads:
                    books.save()
                    remove_partial_files(path)
                    if books.error:
                        raise books.error
                    if not books.ledger.done.all():
                        raise RunStopped(
                            f"stopped {cause_of(wish)}, with {books.finished:,} of {len(books.ledger.done):,} members "
                            f"in {path}. Run again with {option('--resume')} to do the rest."
                        )
            with team.together():
                return Study(path)
