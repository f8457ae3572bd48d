"""Sets up the neighbour exchange that compiled code then drives."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from parflow.parallel.compiled import CALLS, Wires
from parflow.parallel.library import mpi
from parflow.parallel.team import LostContact, Team

_STATUS_BYTES = 64  # more than any MPI's MPI_Status


def _word(handle: int) -> int:
    """Signed, so that the compiled loop has one signature whatever the handle."""
    return ctypes.c_int64(handle).value


def raise_any_failure(wires: Wires) -> None:
    code, call = wires.failure.tolist()
    if not code:
        return
    MPI = mpi()
    if MPI.Get_error_class(code) == MPI.ERR_IN_STATUS:
        status, size = MPI.Status(), MPI._sizeof(MPI.Status)
        for number in range(max(1, wires.channels[-1])):
            ctypes.memmove(MPI._addressof(status), wires.statuses + number * size, size)
            if status.error not in (MPI.SUCCESS, MPI.ERR_PENDING):
                code = status.error
    raise LostContact(
        f"{CALLS[call]} returned an error in the time loop: {' '.join(MPI.Get_error_string(code).split())}"
    )


class Message(NamedTuple):
    values: np.ndarray  # doubles
    rank: int
    tag: int = 0


class Channel(NamedTuple):
    """Messages that start together and are awaited together, again and again."""

    sent: list[Message]
    received: list[Message]


@contextmanager
def connect(team: Team, channels: list[Channel]) -> Iterator[Wires]:
    firsts = np.cumsum([0, *(len(sent) + len(received) for sent, received in channels)])
    state = firsts, np.zeros(1), np.zeros(1), np.zeros(2, np.int64)
    if team.size == 1:
        yield Wires(*state)
        return

    MPI, comm = mpi(), team.comm
    requests = [
        create(*message)
        for channel in channels
        for create, messages in ((comm.Recv_init, channel.received), (comm.Send_init, channel.sent))
        for message in messages
    ]
    width = MPI._sizeof(MPI.Request)
    handles = np.zeros((len(requests) + 1, width), np.uint8)  # the last is the reduction's
    for handle, request in zip(handles, requests, strict=False):
        ctypes.memmove(handle.ctypes.data, MPI._addressof(request), width)
    statuses = np.zeros((len(handles), _STATUS_BYTES), np.uint8)
    library = ctypes.CDLL(MPI.__file__)

    def address(name: str) -> int:
        return ctypes.cast(getattr(library, name), ctypes.c_void_p).value or 0

    try:
        yield Wires(
            *state,
            request_size=width,
            requests=handles.ctypes.data,
            statuses=statuses.ctypes.data,
            reduction=handles[-1].ctypes.data,
            start_all=address("MPI_Startall"),
            wait_all=address("MPI_Waitall"),
            all_reduce=address("MPI_Iallreduce"),
            in_place=_word(int(MPI.IN_PLACE)),
            double=_word(MPI._handleof(MPI.DOUBLE)),
            max_operation=_word(MPI._handleof(MPI.MAX)),
            communicator=_word(MPI._handleof(comm)),
        )
    finally:
        for handle, request in zip(handles, [] if state[-1][0] else requests, strict=False):
            # Open MPI may replace a persistent request when it is started.
            ctypes.memmove(MPI._addressof(request), handle.ctypes.data, width)
            request.Free()
