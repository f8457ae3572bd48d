"""The ranks that run one simulation, and how they fail together."""

import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from parflow.errors import InputError, ParflowError
from parflow.parallel.launch import launched, under_launcher
from parflow.parallel.library import is_started, mpi, why_missing
from parflow.parallel.mailbox import wait_until

T = TypeVar("T")


class LostContact(RuntimeError):
    """An MPI call failed on this rank, so it cannot tell the others."""


class Team:
    """A communicator, or one rank alone. Every method is collective."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size

    @classmethod
    def of(cls, comm: Any) -> "Team":
        return comm if isinstance(comm, Team) else cls.world() if comm is None else cls(comm)

    @classmethod
    def world(cls) -> "Team":
        """All the ranks that were launched. A lone process does not start MPI at all."""
        if not (is_started() or under_launcher()):
            return cls()
        copies, module = launched()[0], mpi()
        if module is None:
            if copies == 1:
                return cls()
            raise InputError(f"started as {copies} ranks, but {why_missing()}")
        if module.COMM_WORLD.size == 1 and copies > 1:
            raise InputError(
                f"the launcher started {copies} unconnected one-rank copies instead of one job: it does not belong "
                f"to the MPI library in use ({module.get_vendor()[0]}). Use that library's own mpirun, or "
                "srun --mpi=pmi2 for MPICH and srun --mpi=pmix for Open MPI."
            )
        return cls(module.COMM_WORLD)

    @property
    def leads(self) -> bool:
        return self.rank == 0

    def everyones(self, value: T) -> list[T]:
        return [value] if self.size == 1 else self.comm.allgather(value)

    def gathered(self, value: T) -> list[T]:
        """Everyone's on the leader, and none on the others."""
        return [value] if self.size == 1 else self.comm.gather(value) or []

    def leaders(self, value: T) -> T:
        return value if self.size == 1 else self.comm.bcast(value)

    def largest(self, value: float) -> float:
        return value if self.size == 1 else self.comm.allreduce(value, mpi().MAX)

    def largest_of_each(self, values: Any) -> None:
        """In place, for an array of doubles."""
        if self.size > 1:
            self.comm.Allreduce(mpi().IN_PLACE, values, mpi().MAX)

    def total(self, value: int) -> int:
        return value if self.size == 1 else self.comm.allreduce(value)

    def deal(self, make: Callable[[int], T]) -> T:
        """Each rank receives `make(rank)` from the leader, which holds one of them at a time."""
        if self.size == 1:
            return make(0)
        from mpi4py.util import pkl5  # messages past 2 GB

        comm: Any = pkl5.Intracomm(self.comm)
        if not self.leads:
            return comm.recv(source=0)
        for rank in range(1, self.size):
            comm.send(make(rank), rank)
        return make(0)

    def _wait_for_all(self) -> None:
        """A barrier that sleeps: spinning would slow a leader that shares its core, as it reads or compiles."""
        if self.size > 1:
            wait_until(self.comm.Ibarrier().Test)

    @contextmanager
    def together(self) -> Iterator[None]:
        """Run code that does not communicate. A ParflowError on any rank is then raised on all."""
        error = None
        try:
            yield
        except ParflowError as caught:
            error = caught
        self._wait_for_all()
        if self.largest(error is not None):
            raise next(error or other for other in self.everyones(error) if other is not None)

    def on_leader(self, work: Callable[[], T]) -> T:
        """Do something on the leader alone, and give every rank its result or its error."""
        result: Any = None
        with self.together():
            if self.leads:
                result = work()
        return self.leaders(result)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """End the whole job on an exception that the other ranks do not know of."""
        try:
            yield
        except ParflowError:
            raise
        except BaseException as error:
            if self.size > 1:
                reason = f"{error}\n" if isinstance(error, LostContact) else traceback.format_exc()
                sys.stderr.write(f"parflow: rank {self.rank} failed, which ends all ranks:\n{reason}")
                sys.stderr.flush()
                time.sleep(0.2)  # a launcher drops what it has not yet passed on
                self.comm.Abort(1)
            raise

    @contextmanager
    def alike(self, key: Any) -> Iterator["Team"]:
        """The ranks that give the same key."""
        team = Team(self.comm.Split(self.everyones(key).index(key)) if self.size > 1 else None)
        try:
            yield team
        finally:
            if team.comm:
                team.comm.Free()

    @contextmanager
    def private(self) -> Iterator["Team"]:
        """The same ranks on a communicator of their own, clear of the caller's messages."""
        if self.size == 1:
            yield Team()
            return
        team = Team(self.comm.Dup())
        try:
            with team.guarded():
                yield team
        finally:
            team.comm.Free()
