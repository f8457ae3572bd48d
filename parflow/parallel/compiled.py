"""MPI calls from inside compiled code.

Function addresses and handles are run-time data, so one cached binary serves any MPI library.
After a call has failed this rank makes no more, and the global maximum reads as infinite, which ends the loop.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from parflow.simd.stopwatch import now

CALLS = ("MPI_Startall", "MPI_Waitall", "MPI_Iallreduce")
START_ALL, WAIT_ALL, ALL_REDUCE = range(3)


class Wires(NamedTuple):
    """Persistent requests to and from a rank's neighbours, and one global maximum."""

    channels: np.ndarray  # the first request of each, and the number of all
    maximum: np.ndarray  # one element, like the next
    waiting: np.ndarray  # seconds so far
    failure: np.ndarray  # MPI's error code, and the number of the call that returned it
    request_size: int = 0
    requests: int = 0  # this and all below are addresses or handles
    statuses: int = 0
    reduction: int = 0
    start_all: int = 0
    wait_all: int = 0
    all_reduce: int = 0
    in_place: int = 0
    double: int = 0
    max_operation: int = 0
    communicator: int = 0


@intrinsic
def _call(typing: Any, address: Any, arguments: Any) -> Any:
    """Call a C function of integers, handles and pointers, each passed as one 64-bit word."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(ir.IntType(32), [ir.IntType(64)] * len(arguments))
        words = [builder.extract_value(values[1], k) for k in range(len(arguments))]
        return builder.call(builder.inttoptr(values[0], shape.as_pointer()), words)

    return types.int32(types.int64, arguments), lower


_inline = njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)


@_inline
def _note(wires: Wires, call: int, code: int) -> None:
    wires.failure[0], wires.failure[1] = code, call


@_inline
def _requests_of(wires: Wires, channel: int) -> tuple[int, int]:
    """Their number and their address."""
    first, stop = wires.channels[channel], wires.channels[channel + 1]
    return 0 if wires.failure[0] else stop - first, wires.requests + first * wires.request_size


@_inline
def _wait(wires: Wires, count: int, requests: int) -> None:
    began = now()
    _note(wires, WAIT_ALL, _call(wires.wait_all, (count, requests, wires.statuses)))
    wires.waiting[0] += now() - began


@_inline
def start_exchange(wires: Wires, channel: int) -> None:
    count, requests = _requests_of(wires, channel)
    if count:
        _note(wires, START_ALL, _call(wires.start_all, (count, requests)))


@_inline
def finish_exchange(wires: Wires, channel: int) -> None:
    count, requests = _requests_of(wires, channel)
    if count:
        _wait(wires, count, requests)


@_inline
def start_maximum(wires: Wires, value: float) -> None:
    if wires.failure[0]:
        return
    wires.maximum[0] = value
    if wires.all_reduce:
        buffer, one = np.int64(wires.maximum.ctypes.data), np.int64(1)
        words = wires.in_place, buffer, one, wires.double, wires.max_operation, wires.communicator, wires.reduction
        _note(wires, ALL_REDUCE, _call(wires.all_reduce, words))


@_inline
def finish_maximum(wires: Wires) -> float:
    if wires.all_reduce and not wires.failure[0]:
        _wait(wires, np.int64(1), wires.reduction)
    return math.inf if wires.failure[0] else wires.maximum[0]
