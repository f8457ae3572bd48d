"""Times messages between the first rank and the last."""

import statistics
import time

import numpy as np

from parflow.parallel.team import Team

_LARGE = 2**20  # bytes
_SECONDS = 0.1  # for each size, however slow the messages are


def _one_way(team: Team, size: int) -> float:
    message, times, began = np.ones(size, np.uint8), list[float](), time.perf_counter()
    while message[0]:
        start = time.perf_counter()
        if team.leads:
            message[0] = start - began < _SECONDS or len(times) < 3
            team.comm.Send(message, team.size - 1)
            team.comm.Recv(message, team.size - 1)
        else:
            team.comm.Recv(message, 0)
            team.comm.Send(message, 0)
        times.append(time.perf_counter() - start)
    return statistics.median(times) / 2


def ping(team: Team) -> tuple[float, float]:
    """Collective. The latency in seconds and the bandwidth in bytes a second."""
    with team.together():  # the others sleep meanwhile
        small, large = (_one_way(team, size) for size in (8, _LARGE)) if team.rank in (0, team.size - 1) else (0, 1)
    return team.leaders((small, _LARGE / (large - small if large > small else large)))
