"""Functions that are compiled and kept apart, and call each other by address.

A case so compiles only those that it uses, and no code is optimised again for each of its callers.
"""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import binding
from numba import njit, types
from numba.extending import intrinsic

from parflow.simd.lanes import OPTIONS
from parflow.simd.references import type_of

_LOADED: list[Any] = []  # code lives as long as its engine


class Routine(NamedTuple):
    function: Callable[..., int]
    arguments: tuple[Any, ...]  # examples, with the types that `call` is given

    def compiled(self) -> bytes:
        """The name of its entry, and its machine code."""
        signature = tuple(map(type_of, self.arguments))
        result = njit(types.int64(*signature), no_cpython_wrapper=True, **OPTIONS)(self.function).overloads[signature]
        return result.fndesc.llvm_func_name.encode() + b"\n" + result.library.serialize_using_object_code()[2][0]


def load(compiled: bytes) -> int:
    """The address of a routine. Each has an engine of its own, since Numba's names differ only within a process."""
    name, _, code = compiled.partition(b"\n")
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
    _LOADED.append(engine := binding.create_mcjit_compiler(binding.parse_assembly(""), machine))
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address(name.decode())


@intrinsic
def call(typing: Any, address: Any, arguments: Any) -> Any:
    """From compiled code."""
    kinds = [types.unliteral(kind) for kind in arguments]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = builder.inttoptr(values[0], context.call_conv.get_function_type(types.int64, kinds).as_pointer())
        words = [builder.extract_value(values[1], k) for k in range(len(kinds))]
        return context.call_conv.call_function(builder, function, types.int64, kinds, words)[1]

    return types.int64(types.int64, arguments), lower


def call_from_python(address: int, *arguments: Any) -> None:
    """With arguments of ctypes. Numba's functions first take places for their value and for an exception."""
    places = ctypes.byref(ctypes.c_int64()), ctypes.byref(ctypes.c_int64())
    if ctypes.CFUNCTYPE(ctypes.c_int32)(address)(*places, *arguments) > 0:
        raise RuntimeError("compiled code raised an exception")
