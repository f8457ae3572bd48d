"""A whole run: prepare, advance, checkpoint, write."""

import math
import os
import shutil
import signal
import socket
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from numpy.typing import ArrayLike

from parflow.errors import InputError, ParflowError, RunStopped, SolutionError
from parflow.interface import option
from parflow.model.case import Case
from parflow.parallel.exchange import connect
from parflow.parallel.storage import remove_partial_files
from parflow.parallel.team import Team
from parflow.results.result import Result
from parflow.results.writer import describe_result, write_result
from parflow.run import checkpoint, failure, harvest, remarks, stopping
from parflow.run.preparation import Plan, deal_parts, make_plan
from parflow.run.resources import SLOWEST_DISK, require_memory
from parflow.solver.integrator import BURST_SECONDS, Integrator
from parflow.solver.mesh import LocalMesh

CHECKPOINT_EVERY = 900.0
_NOTHING, _SAVE, _OUT_OF_TIME, _SIGNAL = range(4)


def incomplete_path(result: Path) -> Path:
    return checkpoint.beside(result, "incomplete")


@dataclass
class _Job:
    team: Team
    case: Any  # on the leader
    output: Path
    is_kept: bool  # a result that lives only in memory gets no files beside it
    force: bool
    checkpoint_every: float
    deadline: float
    say: Callable[[str], None]
    progress: Callable[[float, float], None]
    settled: Any = None  # the case as the solver has it; on the leader, as is the next
    division: Any = None

    def run(self, resume: bool, owners: ArrayLike | None) -> Path:
        team, hosts = self.team, self.team.everyones(socket.gethostname())
        plan: Any = None
        with team.together():
            if team.leads:
                self.case, summary, plan = make_plan(self.case, self.output, hosts, self.force, resume, self.say)
                self.settled, self.division = summary.case, summary.division
        self.plan: Plan = team.leaders(plan)
        require_memory(team, self.plan.needs)
        part = deal_parts(team, self.case, self.settled, self.division, owners)
        saved = checkpoint.checkpoint_path(self.output)
        self.integrator = run = Integrator(team, LocalMesh(part), self.plan.schedule, self.plan.approach)
        if self.plan.resumed:
            checkpoint.restore(run, saved, self.plan.resumed)
            self._call_back(self.say, f"Resuming from t = {run.clock['time']:.6g} s.")

        with connect(team, run.mesh.channels()) as wires:
            run.compile(wires, self.say)
            self.last_saved, self.saving_seconds = time.monotonic(), 1 + self.plan.needs.checkpoint / SLOWEST_DISK
            self._call_back(self.progress, float(run.clock["time"]), self.plan.schedule.end)
            while not run.finished:
                run.advance(wires)
                if run.failed:
                    self._report_failure()
                self._call_back(self.progress, float(run.clock["time"]), self.plan.schedule.end)
                if self.is_kept and not run.finished:
                    self._consider_checkpoint()

        path = self._write(self.output, self.force, complete=True)
        if team.leads and self.is_kept:
            saved.unlink(missing_ok=True)
            for target in self.output, saved, incomplete_path(self.output):
                remove_partial_files(target)
        remarks.remark_on(run, self.case, self.say)
        return path

    def _call_back(self, function: Callable[..., None], *arguments: Any) -> None:
        """The caller's function runs on the leader alone, and may raise one of our errors to end the run."""
        with self.team.together():
            function(*arguments)

    def _consider_checkpoint(self) -> None:
        now, run = time.monotonic(), self.integrator
        if stopping.received():
            wish = _SIGNAL + stopping.received()
        elif now + 2 * (self.saving_seconds + max(BURST_SECONDS, run.burst_seconds)) > self.deadline:
            wish = _OUT_OF_TIME
        else:
            wish = _SAVE if now - self.last_saved >= self.checkpoint_every else _NOTHING
        if (wish := int(self.team.largest(wish))) == _NOTHING:
            return
        path = checkpoint.checkpoint_path(self.output)
        try:
            checkpoint.save(run, path, self.plan.fingerprint, self.division)
        except ParflowError as error:
            earlier = " The previous checkpoint is unharmed." if self.team.leaders(path.exists()) else ""
            if wish != _SAVE:
                raise ParflowError(f"{error}{earlier}") from None
            self._call_back(self.say, f"warning: {error}{earlier} The run goes on.")
        self.last_saved = time.monotonic()
        self.saving_seconds = max(self.saving_seconds, self.last_saved - now)
        if wish != _SAVE:
            reason = (
                "before the wall-time limit" if wish == _OUT_OF_TIME else f"on {signal.Signals(wish - _SIGNAL).name}"
            )
            raise RunStopped(
                f"stopped {reason}, at t = {run.clock['time']:.6g} s of {self.plan.schedule.end:g} s. "
                f"The checkpoint is {path}; run again with {option('--resume')} to continue."
            )

    def _write(self, path: Path, replace: bool, complete: bool, until: float = math.inf) -> Path:
        run = self.integrator
        groups = harvest.samples_of(run, self.case, until)
        attributes = harvest.attributes_of(run, complete) | {"cells": self.plan.cells, "links": self.plan.links}
        describe = partial(describe_result, self.case, self.settled, self.division, groups)
        return write_result(self.team, path, describe, groups, attributes, run.timings(), replace)

    def _report_failure(self) -> NoReturn:
        first = failure.first_failure(self.integrator)
        message = self.team.on_leader(lambda: failure.explain(first, self.settled))
        if self.is_kept:
            try:
                last_good = self.team.leaders(first.time - 2 * self.integrator.clock["dt"])
                path = self._write(incomplete_path(self.output), True, complete=False, until=last_good)
                message += f"\n  The waveforms so far are in {path}, marked incomplete."
            except ParflowError as error:
                message += f"\n  The waveforms so far are lost: {error}"
        raise SolutionError(message)


def ignore(*_: Any) -> None:
    pass


@contextmanager
def output_or_scratch(team: Team, output: str | os.PathLike[str] | None) -> Iterator[Path]:
    """Collective. Without an output, a file that is gone afterwards but for those who have opened it."""
    if output is not None:
        yield Path(output)
        return
    if len(set(team.everyones(socket.gethostname()))) > 1:
        raise InputError("a run on several nodes needs an output path that all of them can reach.")
    scratch = team.on_leader(tempfile.mkdtemp)
    try:
        yield Path(scratch, "result.h5")
    finally:
        if team.leads:
            shutil.rmtree(scratch, ignore_errors=True)


def simulate(
    case: Case | None,
    output: str | os.PathLike[str] | None = None,
    *,
    comm: Any = None,
    force: bool = False,
    resume: bool = False,
    checkpoint_every: float = CHECKPOINT_EVERY,
    max_walltime: float | None = None,
    owners: ArrayLike | None = None,
    log: Callable[[str], None] | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Result:
    """Run a case on all ranks of `comm` (by default all that were launched), and return its result on each.

    Only the first rank's arguments count, so the others may pass None for `case`. Without an
    `output` path nothing stays on disk. With one, the run writes a checkpoint every
    `checkpoint_every` seconds, and stops at one on SIGUSR1, SIGTERM or Ctrl-C and before
    `max_walltime` seconds have passed; `resume` continues from it. `force` allows replacing a
    result. `owners` gives each vessel's rank, in place of METIS. On the first rank `log` gets
    lines of text, and `progress` the simulated time and its end.

    Raises InputError, RunStopped or SolutionError, on every rank alike.
    """
    began = time.monotonic()
    with Team.of(comm).private() as team:
        output, force, resume, checkpoint_every, max_walltime = team.leaders(
            (output, force, resume, checkpoint_every, max_walltime)
        )
        with output_or_scratch(team, output) as path:
            job = _Job(
                team=team,
                case=case,
                output=path,
                is_kept=output is not None,
                force=force,
                checkpoint_every=checkpoint_every,
                deadline=math.inf if max_walltime is None else began + max_walltime,
                say=log if log and team.leads else ignore,
                progress=progress if progress and team.leads else ignore,
            )
            with stopping.listening() if job.is_kept else nullcontext():
                path = job.run(resume, owners)
            with team.together():
                return Result(path)
