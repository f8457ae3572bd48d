"""Messages between ranks that are busy with other work, so that neither side ever waits for the other."""

import time
from collections.abc import Callable
from typing import Any

from parflow.parallel.library import mpi


def wait_until(is_ready: Callable[[], Any]) -> None:
    """Asleep, because spinning would slow a rank that shares the core."""
    pause = 1e-5
    while not is_ready():
        time.sleep(pause := min(1.5 * pause, 2e-3))


class Mailbox:
    def __init__(self, comm: Any) -> None:
        self.comm = comm
        self._sending: list[Any] = []
        self._receiving: list[tuple[int, Any]] = []

    def send(self, rank: int, message: Any) -> None:
        self._sending.append(self.comm.isend(message, rank))

    def arrivals(self) -> list[tuple[int, Any]]:
        """Who has sent what since the last call. A short message may overtake a long one."""
        if self.comm is None:
            return []
        self._sending = [request for request in self._sending if not request.Test()]
        status, misses, arrived = mpi().Status(), 0, []
        while misses < 2:  # a probe that finds nothing may itself fetch what the next one finds
            if (message := self.comm.improbe(status=status)) is not None:
                self._receiving.append((status.source, message.irecv()))
            misses = 0 if message is not None else misses + 1
        for rank, request in self._receiving:
            is_here, content = request.test()
            arrived += [(rank, content)] * is_here
        self._receiving = [(rank, request) for rank, request in self._receiving if request]
        return arrived

    @property
    def is_empty(self) -> bool:
        return not (self._sending or self._receiving)
