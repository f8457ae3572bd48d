"""Named tuples of arrays, which compiled code gets by their address.

Numba would pass each of their hundred words to every function that it calls. Here Python writes
them into one table, and an attribute is a load from that.
"""

import struct
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model
from numba.np.arrayobj import populate_array

_WORD = ir.IntType(64)


def _words(value: Any) -> Iterator[int]:
    if isinstance(value, tuple):
        for item in value:
            yield from _words(item)
    elif isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("compiled code takes contiguous arrays only")
        yield value.ctypes.data
        yield from value.shape
    else:
        yield struct.unpack("q", struct.pack("d", value))[0] if isinstance(value, float) else int(value)


def table_of(value: tuple[Any, ...]) -> np.ndarray:
    """The arrays must outlive it."""
    return np.fromiter(_words(value), np.int64)


def layout_of(value: Any) -> Any:
    """All that its type depends on, without the time that Numba takes to find that."""
    if isinstance(value, tuple):
        return tuple(map(layout_of, value))
    return (value.dtype, value.ndim) if isinstance(value, np.ndarray) else np.asarray(value).dtype.kind


class _Reference(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, tuple(self.fields.items())


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _WORD.as_pointer())


def type_of(value: Any) -> Any:
    """As `numba.typeof`, but a named tuple that holds arrays is a reference."""
    if not isinstance(value, tuple):
        return numba.typeof(value)
    kinds = [type_of(item) for item in value]
    if hasattr(value, "_fields") and any(isinstance(kind, types.Array | _Reference) for kind in kinds):
        return _Reference(type(value).__name__, dict(zip(value._fields, kinds, strict=True)))
    return types.BaseTuple.from_types(kinds, type(value))


def _size(kind: Any) -> int:
    if isinstance(kind, _Reference | types.BaseTuple):
        return sum(map(_size, kind.fields.values() if isinstance(kind, _Reference) else kind))
    return 1 + getattr(kind, "ndim", 0)


def _read(context: Any, builder: Any, table: Any, kinds: list[Any], index: int) -> Any:
    """Item `index` of some that follow each other."""
    kind, table = kinds[index], builder.gep(table, [_WORD(sum(map(_size, kinds[:index])))])
    if isinstance(kind, _Reference):
        return table
    if isinstance(kind, types.BaseTuple):
        items = [_read(context, builder, table, list(kind), k) for k in range(len(kind))]
        return context.make_tuple(builder, kind, items)
    words = [builder.load(builder.gep(table, [_WORD(k)])) for k in range(_size(kind))]
    for word in words:
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    if isinstance(kind, types.Float):
        return builder.bitcast(words[0], ir.DoubleType())
    if not isinstance(kind, types.Array):
        return context.cast(builder, words[0], types.int64, kind)
    element, array = context.get_data_type(kind.dtype), context.make_array(kind)(context, builder)
    strides = [_WORD(context.get_abi_sizeof(element))]
    for length in words[:1:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data, shape = builder.inttoptr(words[0], element.as_pointer()), cgutils.pack_array(builder, words[1:])
    populate_array(array, data, shape, strides, strides[-1], meminfo=None)
    return array._getvalue()


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.fields.get(name)


@lower_getattr_generic(_Reference)
def _attribute(context: Any, builder: Any, reference: _Reference, table: Any, name: str) -> Any:
    return _read(context, builder, table, list(reference.fields.values()), list(reference.fields).index(name))
