"""Explicit SIMD vectors for kernels.

Our inner loops gather, or run along rows too short for the compiler to vectorise well. These are LLVM's
portable vectors, which it fits to the processor at hand. They take + − * / with each other and with numbers.

A number of lanes is passed as a tuple of that length, which makes it part of a kernel's type.
Offsets count elements from the start of a contiguous array, and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Lanes = tuple[int, ...]
_INDEX = ir.IntType(32)


def lanes_of(count: int) -> Lanes:
    return (0,) * count


class Vector(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(name=f"Vector({dtype}, {count})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _indices(values: Any) -> ir.Constant:
    values = list(values)
    return ir.Constant(ir.VectorType(_INDEX, len(values)), values)


def shuffle(builder: Any, first: Any, order: Any, second: Any = None) -> Any:
    return builder.shuffle_vector(first, first if second is None else second, _indices(order))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, wanted.dtype), _INDEX(0))
    return shuffle(builder, first, [0] * wanted.count)


def _operands(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    return [
        _as_vector(context, builder, value, given, signature.return_type)
        for value, given in zip(arguments, signature.args, strict=True)
    ]


def _common_type(*given: Any) -> Vector | None:
    vectors = {entry for entry in given if not isinstance(entry, types.Number)}
    only = vectors.pop() if len(vectors) == 1 else None
    return only if isinstance(only, Vector) else None


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Vector) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [offset]), context.get_value_type(vector).as_pointer())


def _call(builder: Any, name: str, vector: Vector, returns: Any, arguments: list[Any], tail: str = "") -> Any:
    name = f"llvm.{name}.v{vector.count}f{vector.dtype.bitwidth}{tail}"
    shape = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), arguments)


def _mask(context: Any, builder: Any, first: Any, stop: Any, count: int) -> Any:
    lane = _indices(range(count))
    first, stop = (
        _as_vector(context, builder, end, types.intp, Vector(types.int32, count)) for end in (first, stop)
    )
    return builder.and_(builder.icmp_signed(">=", lane, first), builder.icmp_signed("<", lane, stop))


def _define_arithmetic(function: Callable[..., Any], instruction: str) -> None:
    type_callable(function)(lambda context: lambda left, right: _common_type(left, right))

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = _operands(context, builder, signature, arguments)
        return getattr(builder, instruction)(*operands, flags=("contract",))

    for pair in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *pair)(lower)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define_arithmetic(getattr(operator, _name), _instruction)
    _define_arithmetic(getattr(operator, f"i{_name}"), _instruction)


def _unary(name: str) -> Any:
    def typer(_: Any, vector: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _call(builder, name, vector, arguments[0].type, list(arguments))

        return vector(vector), lower

    return intrinsic(typer)


def _extreme(comparison: str) -> Any:
    def typer(_: Any, left: Any, right: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first, second = _operands(context, builder, signature, arguments)
            return builder.select(builder.fcmp_ordered(comparison, first, second), first, second)

        vector = _common_type(left, right)
        return vector and (vector(left, right), lower)

    return intrinsic(typer)


sqrt, floor, absolute = _unary("sqrt"), _unary("floor"), _unary("fabs")
minimum, maximum = _extreme("<"), _extreme(">")


@intrinsic
def where_less(_: Any, left: Any, right: Any, if_less: Any, otherwise: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, second, *choices = _operands(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered("<", first, second), *choices)

    vector = _common_type(left, right, if_less, otherwise)
    return vector and (vector(left, right, if_less, otherwise), lower)


@intrinsic
def splat(_: Any, value: Any, lanes: Any) -> Any:
    vector = Vector(value, len(lanes))
    return vector(value, lanes), lambda context, builder, _, given: _as_vector(
        context, builder, given[0], value, vector
    )


@intrinsic
def cache_line(_: Any, array: Any) -> Any:
    """As many lanes as 64 bytes of this array hold."""
    lanes = types.UniTuple(types.intp, 512 // array.dtype.bitwidth)
    return lanes(array), lambda context, *_: context.get_constant_null(lanes)


@intrinsic
def ramp(_: Any, lanes: Any) -> Any:
    """0, 1, 2, … in float64."""
    vector = Vector(types.float64, len(lanes))
    values = [float(lane) for lane in range(len(lanes))]
    return vector(lanes), lambda context, *_: ir.Constant(context.get_value_type(vector), values)


def _convert(context: Any, builder: Any, value: Any, given: Vector, dtype: Any) -> Any:
    wanted = context.get_value_type(Vector(dtype, given.count))
    if dtype == given.dtype:
        return value
    if isinstance(dtype, types.Integer):
        return builder.fptosi(value, wanted)
    return (builder.fpext if dtype.bitwidth > given.dtype.bitwidth else builder.fptrunc)(value, wanted)


@intrinsic
def widen(_: Any, vector: Any) -> Any:
    """The same values in float64."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _convert(context, builder, arguments[0], vector, types.float64)

    return Vector(types.float64, vector.count)(vector), lower


@intrinsic
def convert(_: Any, vector: Any, like: Any) -> Any:
    """The same values in the type of an array."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _convert(context, builder, arguments[0], vector, like.dtype)

    return Vector(like.dtype, vector.count)(vector, like), lower


@intrinsic
def first(_: Any, vector: Any) -> Any:
    """The value in lane 0."""
    return vector.dtype(vector), lambda context, builder, _, given: builder.extract_element(
        given[0], _INDEX(0)
    )


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes, whose number must be a power of two."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[0]
        while value.type.count > 1:
            value = _add_halves(builder, value)
        return builder.extract_element(value, _INDEX(0))

    return vector.dtype(vector), lower


def _add_halves(builder: Any, value: Any) -> Any:
    half = value.type.count // 2
    return builder.fadd(shuffle(builder, value, range(half)), shuffle(builder, value, range(half, 2 * half)))


@intrinsic
def load(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    vector = Vector(array.dtype, len(lanes))

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, vector), align=1)

    return vector(array, offset, lanes), lower


@intrinsic
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write a vector, converted to the array's type."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, Vector(array.dtype, vector.count))
        builder.store(_convert(context, builder, arguments[2], vector, array.dtype), address, align=1)

    return types.none(array, offset, vector), lower


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start to bring a value into the second-level cache. It may lie outside the array."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, Vector(types.uint8, 1))
        shape = ir.FunctionType(ir.VoidType(), [address.type, *[_INDEX] * 3])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [address, _INDEX(0), _INDEX(2), _INDEX(1)])

    return types.none(array, offset), lower


@intrinsic
def load_between(_: Any, array: Any, offset: Any, first: Any, stop: Any, others: Any) -> Any:
    """`others`, with lanes first ≤ lane < stop read from the array. No other memory is touched."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, others)
        mask = _mask(context, builder, arguments[2], arguments[3], others.count)
        return _call(
            builder, "masked.load", others, arguments[4].type, [address, _INDEX(1), mask, arguments[4]], ".p0"
        )

    return others(array, offset, types.intp, types.intp, others), lower


@intrinsic
def store_first(_: Any, array: Any, offset: Any, count: Any, vector: Any) -> Any:
    """Write only the first `count` lanes."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, vector)
        mask = _mask(context, builder, arguments[2].type(0), arguments[2], vector.count)
        _call(builder, "masked.store", vector, ir.VoidType(), [arguments[3], address, _INDEX(1), mask], ".p0")

    return types.none(array, offset, types.intp, vector), lower
