"""A SIMD number for Numba: `Lanes` holds LANES doubles and behaves like one float.

Kernels written with it are vector code by construction, with no scalar remainder. Every cell
and node therefore passes through the same instructions wherever it lies in memory, which is
what makes results identical on any number of ranks.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import config, njit, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


def _widest_vector() -> int:
    """Wider vectors than the processor's own only spill from its registers."""
    features = config.CPU_FEATURES if config.CPU_FEATURES is not None else get_host_cpu_features()
    return 8 if "+avx512f" in features else 4


LANES = _widest_vector()

# These exist in compiled code only.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Record: TypeAlias = Any

OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
kernel = njit(no_cpython_wrapper=True, **OPTIONS)
pointwise = njit(no_cpython_wrapper=True, forceinline=True, **OPTIONS)
# For a large function with one caller. Any other is compiled by itself first, with all that it calls.
spliced = njit(inline="always", **OPTIONS)

_INDEX = ir.IntType(32)
_BITS = ir.IntType(LANES)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)


class _VectorType(types.Type):
    pass


lanes_type, mask_type = _VectorType("Lanes"), _VectorType("Mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES if numba_type == lanes_type else _FLAGS)


def _widen(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
    """Repeat a scalar in every lane; leave a vector as it is."""
    if isinstance(numba_type, _VectorType):
        return value
    scalar = context.cast(builder, value, numba_type, types.float64)
    first = builder.insert_element(_DOUBLES(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = zip(signature.args, values, strict=True)
        return emit(builder, *(_widen(context, builder, *operand) for operand in operands))

    return lower


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    shape = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, vectors)


def _binary(function: Any, operand: Any, result: Any, emit: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        others = [kind for kind in (left, right) if kind != operand]
        fits = len(others) < 2 and all(isinstance(kind, types.Float) for kind in others)
        return result if fits else None

    type_callable(function)(lambda context: typer)
    vector, scalar = _VectorType, types.Float
    for pair in (vector, vector), (vector, scalar), (scalar, vector):
        lower_builtin(function, *pair)(_lowering(emit))


def _unary(function: Any, operand: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda value: operand if value == operand else None)
    lower_builtin(function, _VectorType)(_lowering(emit))


def _is_product(value: Any) -> bool:
    return getattr(value, "opname", "") == "fmul"


# A product that is added in the same function is fused, here and never by the optimiser, whose
# choices could differ between two copies of the same source line.
def _add(builder: Any, a: Any, b: Any) -> Any:
    if _is_product(b):
        return _call(builder, "fmuladd", *b.operands, a)
    return _call(builder, "fmuladd", *a.operands, b) if _is_product(a) else builder.fadd(a, b)


def _subtract(builder: Any, a: Any, b: Any) -> Any:
    if _is_product(b):
        return _call(builder, "fmuladd", builder.fneg(b.operands[0]), b.operands[1], a)
    return _call(builder, "fmuladd", *a.operands, builder.fneg(b)) if _is_product(a) else builder.fsub(a, b)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _name, _emit in ("add", _add), ("sub", _subtract), ("mul", ir.IRBuilder.fmul), ("truediv", ir.IRBuilder.fdiv):
    for _function in getattr(operator, _name), getattr(operator, "i" + _name):
        _binary(_function, lanes_type, lanes_type, _emit)
for _name, _symbol in ("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="):
    _binary(getattr(operator, _name), lanes_type, mask_type, _comparison(_symbol))
_binary(operator.and_, mask_type, mask_type, lambda builder, a, b: builder.and_(a, b))
_binary(operator.or_, mask_type, mask_type, lambda builder, a, b: builder.or_(a, b))
_unary(operator.invert, mask_type, lambda builder, a: builder.xor(a, _FLAGS([1] * LANES)))
_unary(operator.neg, lanes_type, lambda builder, a: builder.fneg(a))
_unary(abs, lanes_type, lambda builder, a: _call(builder, "fabs", a))


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """A scalar in every lane."""
    return lanes_type(value), _lowering(lambda builder, a: a)


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    return lanes_type(value), _lowering(lambda builder, a: _call(builder, "sqrt", a))


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return lanes_type(mask, chosen, otherwise), _lowering(ir.IRBuilder.select)


def _pick(symbol: str) -> Callable[..., Any]:
    return _lowering(lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b))


@intrinsic
def minimum(typing: Any, left: Any, right: Any) -> Any:
    return lanes_type(left, right), _pick("<")


@intrinsic
def maximum(typing: Any, left: Any, right: Any) -> Any:
    return lanes_type(left, right), _pick(">")


@intrinsic
def bits(typing: Any, mask: Any) -> Any:
    """A mask as an integer: zero where no lane is set."""

    def emit(builder: Any, flags: Any) -> Any:
        return builder.zext(builder.bitcast(flags, _BITS), ir.IntType(64))

    return types.int64(mask), _lowering(emit)


@intrinsic
def rarely(typing: Any, mask: Any) -> Any:
    """Whether any lane is set, which seldom happens. The usual path then keeps its values in registers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flag = ir.IntType(1)
        expect = builder.module.declare_intrinsic("llvm.expect", [flag], ir.FunctionType(flag, [flag, flag]))
        return builder.call(expect, [builder.icmp_unsigned("!=", builder.bitcast(values[0], _BITS), _BITS(0)), flag(0)])

    return types.boolean(mask), lower


@intrinsic
def lane(typing: Any, value: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(value, types.int64), lower


@intrinsic
def shifted(typing: Any, previous: Any, current: Any) -> Any:
    """Of two vectors that follow each other, the one that starts a lane before `current`."""
    lanes = ir.VectorType(_INDEX, LANES)(list(range(LANES - 1, 2 * LANES - 1)))
    return lanes_type(previous, current), _lowering(lambda builder, a, b: builder.shuffle_vector(a, b, lanes))


@intrinsic
def binary_exponent(typing: Any, value: Any) -> Any:
    """floor(log2(value)) of a positive, normal number."""

    def emit(builder: Any, a: Any) -> Any:
        field = builder.lshr(builder.bitcast(a, _INTEGERS), _INTEGERS([52] * LANES))
        return builder.sitofp(builder.sub(field, _INTEGERS([1023] * LANES)), _DOUBLES)

    return lanes_type(value), _lowering(emit)


@intrinsic
def power_of_two(typing: Any, exponent: Any) -> Any:
    """2 to a whole exponent between -1022 and 1023."""

    def emit(builder: Any, a: Any) -> Any:
        field = builder.add(builder.fptosi(a, _INTEGERS), _INTEGERS([1023] * LANES))
        return builder.bitcast(builder.shl(field, _INTEGERS([52] * LANES)), _DOUBLES)

    return lanes_type(exponent), _lowering(emit)


@intrinsic
def nearest_whole(typing: Any, value: Any) -> Any:
    return lanes_type(value), _lowering(lambda builder, a: _call(builder, "rint", a))


def _address(context: Any, builder: Any, signature: Any, values: Any, target: Any) -> Any:
    """Address of `array[index]`, for an intrinsic whose arguments begin with those two."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), target.as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """array[index : index + LANES], unchecked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, _DOUBLES), align=8)

    return lanes_type(array, types.int64), lower


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values, _DOUBLES), align=8)

    return types.void(array, types.int64, lanes_type), lower


@intrinsic
def gather(typing: Any, array: Any, places: Any, index: Any) -> Any:
    """array[places[index : index + LANES]], unchecked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, where = (context.make_array(signature.args[k])(context, builder, values[k]).data for k in range(2))
        result = _DOUBLES(ir.Undefined)
        for k in range(LANES):
            place = builder.load(builder.gep(where, [builder.add(values[2], values[2].type(k))]))
            value = builder.load(builder.gep(data, [builder.zext(place, ir.IntType(64))]))
            result = builder.insert_element(result, value, _INDEX(k))
        return result

    return lanes_type(array, places, types.int64), lower


@intrinsic
def load_bytes(typing: Any, array: Any, index: Any) -> Any:
    """LANES small counts or flags. Masks that come from comparing them stay in vector registers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, ir.VectorType(ir.IntType(8), LANES))
        return builder.sitofp(builder.load(address, align=1), _DOUBLES)

    return lanes_type(array, types.int64), lower


@intrinsic
def load_flags(typing: Any, array: Any, index: Any) -> Any:
    """LANES bytes that are each -1 for true or 0 for false."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.load(
            _address(context, builder, signature, values, ir.VectorType(ir.IntType(8), LANES)), align=1
        )
        return builder.fcmp_ordered("<", builder.sitofp(flags, _DOUBLES), _DOUBLES(None))

    return mask_type(array, types.int64), lower


@intrinsic
def is_nan(typing: Any, value: Any) -> Any:
    return mask_type(value), _lowering(lambda builder, a: builder.fcmp_unordered("uno", a, a))


@intrinsic
def peek(typing: Any, address: Any) -> Any:
    """The double at an address."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(builder.inttoptr(values[0], ir.DoubleType().as_pointer()))

    return types.float64(types.int64), lower


@intrinsic
def poke(typing: Any, address: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[1], builder.inttoptr(values[0], ir.DoubleType().as_pointer()))

    return types.void(types.int64, types.float64), lower


@intrinsic
def prefetch(typing: Any, address: Any) -> Any:
    """Ask for a cache line. It is only a hint, so any address is safe."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = builder.inttoptr(values[0], ir.IntType(8).as_pointer())
        shape = ir.FunctionType(ir.VoidType(), [pointer.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [pointer, _INDEX(0), _INDEX(2), _INDEX(1)])

    return types.void(types.int64), lower


def _bundle_addresses(context: Any, builder: Any, signature: Any, values: Any, n: int) -> list[Any]:
    offset = builder.mul(values[1], values[1].type(n * LANES))
    first = _address(context, builder, signature, (values[0], offset), _DOUBLES)
    return [builder.gep(first, [_INDEX(k)]) for k in range(n)]


@intrinsic
def stash(typing: Any, shelf: Any, place: Any, bundle: Any) -> Any:
    """Keep a named tuple of lanes as item number `place` of a flat array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for k, address in enumerate(_bundle_addresses(context, builder, signature, values, len(bundle))):
            builder.store(builder.extract_value(values[2], k), address, align=8)

    return types.void(shelf, types.int64, bundle), lower


@intrinsic
def fetch(typing: Any, shelf: Any, place: Any, kind: Any) -> Any:
    """Take back a tuple of class `kind` that `stash` kept."""
    bundle = types.NamedUniTuple(lanes_type, len(kind.instance_class._fields), kind.instance_class)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _bundle_addresses(context, builder, signature, values, len(bundle))
        return context.make_tuple(builder, bundle, [builder.load(a, align=8) for a in addresses])

    return bundle(shelf, types.int64, kind), lower


@pointwise
def clip(value: Lanes, bound: Lanes) -> Lanes:
    return minimum(bound, maximum(-bound, value))


@pointwise
def scatter_add(array: Any, places: Any, value: Lanes) -> None:
    """Lane after lane, so that a place may repeat."""
    for k in range(LANES):
        array[places[k]] += lane(value, k)


@pointwise
def largest(value: Lanes) -> float:
    result = lane(value, 0)
    for index in range(1, LANES):
        result = max(result, lane(value, index))
    return result


@pointwise
def first_lane(mask: Mask) -> int:
    """The lowest lane that is set. One must be."""
    index = 0
    while not bits(mask) >> index & 1:
        index += 1
    return index
