"""Hands tasks to groups of ranks as they come free.

The leader works too. It deals tasks in the pauses of its own, so each other group holds a second
one to go on with. A wish to stop is a number above zero; that of any rank stops all.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from parflow.parallel.mailbox import Mailbox, wait_until
from parflow.parallel.team import Team

Pause = Callable[[], None]  # for the ranks of a group to call together, often. It leaves a task if all are to stop
Tasks = Sequence[Any] | np.ndarray
Collect = Callable[[Any, Any], None]  # takes a task and its outcome


class _Abandoned(BaseException):
    """With a cause, if a pause failed. That is no failure of the task, so it must pass its handlers."""


class _Goodbye(NamedTuple):
    """The last message, each way."""

    wish: int


class _Hand:
    """The first rank of a group, but for the leader."""

    def __init__(self, comm: Any) -> None:
        self.post, self.tasks, self.wish, self.is_over = Mailbox(comm), deque[Any](), 0, False

    def exchange(self) -> None:
        for _, message in self.post.arrivals():
            if isinstance(message, _Goodbye):
                self.wish, self.is_over = self.wish or message.wish, True
            else:
                self.tasks.append(message)

    def may_go_on(self) -> bool:
        self.exchange()
        return bool(self.tasks or self.is_over or self.wish)

    def take(self) -> Any:
        return self.tasks.popleft() if self.tasks and not self.wish else None

    def hand_in(self, task: Any, outcome: Any) -> None:
        self.post.send(0, (task, outcome))

    def say_goodbye(self) -> None:
        self.post.send(0, _Goodbye(self.wish))

    def may_leave(self) -> bool:
        self.exchange()
        return self.is_over and self.post.is_empty


class _Dealer:
    """The leader."""

    def __init__(self, comm: Any, hands: list[int], tasks: Tasks, collect: Collect) -> None:
        self.post, self.tasks, self.left, self.wish = Mailbox(comm), tasks, len(tasks), 0
        self.hands, self.held, self.collect = hands, dict.fromkeys(hands, 0), collect

    def _next(self) -> Any:
        self.left -= 1
        return self.tasks[-1 - self.left]

    def _receive(self) -> None:
        for rank, message in self.post.arrivals():
            if isinstance(message, _Goodbye):
                self.wish = self.wish or message.wish
                del self.held[rank]
            else:
                if rank in self.held:
                    self.held[rank] -= 1
                self.collect(*message)

    def _deal(self) -> None:
        # The last tasks wait here, and not behind one that may be long.
        for most, kept in (1, 0), (2, len(self.hands) + 1):
            for rank, count in self.held.items():
                if count < most and self.left > kept and not self.wish:
                    self.post.send(rank, self._next())
                    self.held[rank] += 1

    def exchange(self) -> None:
        self._receive()
        self._deal()

    def may_go_on(self) -> bool:
        self._receive()
        return bool(self.left or self.wish or not any(self.held.values()))

    def take(self) -> Any:
        task = self._next() if self.left and not self.wish else None
        self._deal()
        return task

    def hand_in(self, task: Any, outcome: Any) -> None:
        self.collect(task, outcome)

    def say_goodbye(self) -> None:
        for rank in self.hands:
            self.post.send(rank, _Goodbye(self.wish))

    def may_leave(self) -> bool:
        self._receive()
        return not self.held and self.post.is_empty


class Pool(NamedTuple):
    team: Team
    group: Team
    hands: list[int]  # the first rank of each group

    def share_out(
        self, tasks: Tasks, work: Callable[[Any, Pause], Any], collect: Collect, wish: Callable[[], int]
    ) -> int:
        """Collective. The leader has the `tasks`, and collects what `work` gives on the first rank of their group.

        Returns the wish that stopped it, or 0.
        """
        team, group = self.team, self.group
        own = _Dealer(team.comm, self.hands[1:], tasks, collect) if team.leads else _Hand(team.comm)

        def pause() -> None:
            try:
                if group.leads:
                    own.exchange()
                own.wish = int(group.largest(own.wish or wish()))
            except Exception as error:
                raise _Abandoned from error
            if own.wish:
                raise _Abandoned

        def has_news() -> bool:
            own.wish = own.wish or wish()
            return own.may_go_on()

        def next_task() -> Any:
            wait_until(has_news)
            return own.take()

        while (task := group.on_leader(next_task)) is not None:
            try:
                outcome = work(task, pause)
            except _Abandoned as abandoned:
                if abandoned.__cause__:
                    raise abandoned.__cause__ from None
                continue
            if group.leads:
                own.hand_in(task, outcome)
        with team.together():
            if group.leads:
                own.say_goodbye()
                wait_until(own.may_leave)
        return int(team.largest(own.wish))


@contextmanager
def pool_of(team: Team, group_size: int) -> Iterator[Pool]:
    """Collective. Ranks that are left over join the groups, so that none is idle."""
    count = max(1, team.size // group_size)
    hands = [-(-number * team.size // count) for number in range(count)]
    if count in (1, team.size):
        with (team if count == 1 else Team()).private() as group:
            yield Pool(team, group, hands)
        return
    comm = team.comm.Split(team.rank * count // team.size)
    try:
        with team.guarded():
            yield Pool(team, Team(comm), hands)
    finally:
        comm.Free()
