"""A wall clock that compiled code can read."""

import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def now(typing: Any) -> Any:
    """Seconds on the monotonic clock."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word, integer, double = ir.IntType(64), ir.IntType(32), ir.DoubleType()
        timespec = cgutils.alloca_once(builder, ir.LiteralStructType([word, word]))
        shape = ir.FunctionType(integer, [integer, timespec.type])
        function = cgutils.get_or_insert_function(builder.module, shape, "clock_gettime")
        builder.call(function, [integer(time.CLOCK_MONOTONIC), timespec])
        reading = builder.load(timespec)
        seconds, nanoseconds = (builder.sitofp(builder.extract_value(reading, k), double) for k in range(2))
        return builder.fadd(seconds, builder.fmul(nanoseconds, double(1e-9)))

    return types.float64(), lower
