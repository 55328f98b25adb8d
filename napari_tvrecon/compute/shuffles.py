"""Moves values between the lanes of vectors: look-ups in a small table, and transposition."""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import DTypeLike

from .simd import Lanes, Vector, lanes_of, shuffle

BLOCK = 8  # the side of the squares that `transpose` moves
_BYTE, _INT, _FLOAT = ir.IntType(8), ir.IntType(32), ir.FloatType()


def _features() -> set[str]:
    """Those of the processor that Numba compiles for."""
    if config.CPU_FEATURES is not None:
        return set(config.CPU_FEATURES.split(","))
    try:
        found = set(binding.get_host_cpu_features().flatten().split(","))
    except RuntimeError:
        return set()
    return found if config.ENABLE_AVX else {name for name in found if "avx" not in name}


_HAS_AVX512, _HAS_AVX2 = (name in _features() for name in ("+avx512f", "+avx2"))
_IS_ARM = binding.get_process_triple().startswith(("aarch64", "arm64"))


def pick_lanes(dtype: DTypeLike) -> Lanes:
    """How many values of this type `pick` fetches at a time."""
    return lanes_of(16 if _HAS_AVX512 and np.dtype(dtype).itemsize == 4 else 8)


def lanes_served(lanes: int, spacing: float) -> int:
    """How many of these lanes one table of `pick` serves, if they look up places `spacing` apart."""
    room = 2 * lanes - 4  # four places go to rounding at both ends, and to the neighbour of a place
    return min(int(room / spacing) + 1, lanes)


@intrinsic
def rounder(_: Any, like: Any) -> Any:
    """A number so large that a sum with it is whole, in this array's type, and ends in that whole number."""
    return like.dtype(like), lambda context, *_: context.get_constant(like.dtype, _rounder(like.dtype))


def _rounder(dtype: Any) -> float:
    return 1.5 * 2.0 ** np.finfo(dtype.name).nmant


@intrinsic
def pick(_: Any, table: Any, places: Any) -> Any:
    """Look up each lane of `places`, which is an index plus `rounder`, in a vector of twice as many lanes.

    Indices wrap around, so that no place is out of bounds.
    """

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        indices = builder.bitcast(arguments[1], _vector(ir.IntType(table.dtype.bitwidth), places.count))
        return _picker(table.dtype.bitwidth, places.count)(builder, arguments[0], indices)

    return places(table, places), lower


@intrinsic
def pick_pairs(_: Any, array: Any, start: Any, places: Any, offset: Any) -> Any:
    """`pick` in ``array[start:]``, at the vector of places that starts at ``places[offset]`` and at the next.

    The table begins at the first place. Its index is returned before the two vectors.
    """
    bits, lanes = array.dtype.bitwidth, len(pick_lanes(array.dtype.name))
    result = types.Tuple([types.intp, Vector(array.dtype, lanes), Vector(array.dtype, lanes)])

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, places = _pointers(context, builder, signature, arguments)
        places = builder.bitcast(places, ir.IntType(bits).as_pointer())
        zero = int(np.array(_rounder(array.dtype), array.dtype.name).view(f"int{bits}"))
        first = builder.sub(builder.sext(builder.load(places), cgutils.intp_t), cgutils.intp_t(zero))
        table, indices = _load(builder, values, first, 2 * lanes), _from_first(builder, places, lanes)
        pairs = (indices, builder.add(indices, _constant(indices, 1)))
        found = [_picker(bits, lanes)(builder, table, some) for some in pairs]
        return context.make_tuple(builder, result, [first, *found])

    return result(array, types.intp, places, types.intp), lower


@intrinsic
def gather(_: Any, array: Any, start: Any, indices: Any, offset: Any) -> Any:
    """A cache line of values from ``array[start:]``, at the rising int32 that start at ``indices[offset]``.

    That is quickest where they rise by two or less. Two cache lines after each value must be readable.
    """
    bits, lanes = array.dtype.bitwidth, len(pick_lanes(array.dtype.name))
    result = Vector(array.dtype, 512 // bits)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, places = _pointers(context, builder, signature, arguments)
        starts = (builder.gep(places, [_INT(lane)]) for lane in range(0, result.count, lanes))
        pieces = [_gather(builder, values, some, bits, lanes) for some in starts]
        return shuffle(builder, pieces[0], range(result.count), pieces[-1])

    return result(array, types.intp, indices, types.intp), lower


def _gather(builder: Any, values: Any, places: Any, bits: int, lanes: int) -> Any:
    def index(lane: int) -> Any:
        return builder.load(builder.gep(places, [_INT(lane)]))

    if (picker := _picker(bits, lanes)) is _pick_from_memory:
        return _one_by_one(builder, values, [index(lane) for lane in range(lanes)])
    result, first = cgutils.alloca_once(builder, _vector(values.type.pointee, lanes)), index(0)
    fits = builder.icmp_signed("<", builder.sub(index(lanes - 1), first), _INT(2 * lanes))
    with builder.if_else(fits, likely=True) as (in_one_table, otherwise):
        with in_one_table:
            indices = builder.zext(_from_first(builder, places, lanes), _vector(ir.IntType(bits), lanes))
            builder.store(picker(builder, _load(builder, values, first, 2 * lanes), indices), result)
        with otherwise:
            builder.store(_one_by_one(builder, values, [index(lane) for lane in range(lanes)]), result)
    return builder.load(result)


def _picker(bits: int, lanes: int) -> Any:
    if _HAS_AVX512 and bits * lanes == 512:
        return _pick_avx512
    if (bits, lanes) == (32, 8) and (_HAS_AVX2 or _IS_ARM):
        return _pick_avx2 if _HAS_AVX2 else _pick_neon
    return _pick_from_memory


def _pick_avx512(builder: Any, values: Any, indices: Any) -> Any:
    low, high = _pieces(builder, values, 2)
    name = f"x86.avx512.vpermi2var.{'ps' if low.type.element == _FLOAT else 'pd'}.512"
    return _call(builder, name, low.type, low, indices, high)


def _pick_avx2(builder: Any, values: Any, indices: Any) -> Any:
    low, high = (
        _call(builder, "x86.avx2.permps", half.type, half, indices) for half in _pieces(builder, values, 2)
    )
    is_high = builder.icmp_signed("<", builder.shl(indices, _constant(indices, 28)), _constant(indices, 0))
    return builder.select(is_high, high, low)


def _pick_neon(builder: Any, values: Any, indices: Any) -> Any:
    indices = builder.and_(indices, _constant(indices, 15))
    places = builder.add(builder.mul(indices, _constant(indices, 0x04040404)), _constant(indices, 0x03020100))
    table = _pieces(builder, builder.bitcast(values, _vector(_BYTE, 64)), 4)
    low, high = (
        _call(builder, "aarch64.neon.tbl4.v16i8", half.type, *table, half)
        for half in _pieces(builder, builder.bitcast(places, _vector(_BYTE, 32)), 2)
    )
    return builder.bitcast(shuffle(builder, low, range(32), high), _vector(_FLOAT, 8))


def _pick_from_memory(builder: Any, values: Any, indices: Any) -> Any:
    indices = builder.and_(indices, _constant(indices, values.type.count - 1))
    table = cgutils.alloca_once(builder, values.type)
    builder.store(values, table)
    lanes = [builder.extract_element(indices, _INT(lane)) for lane in range(indices.type.count)]
    return _one_by_one(builder, builder.bitcast(table, values.type.element.as_pointer()), lanes)


def _one_by_one(builder: Any, values: Any, indices: list[Any]) -> Any:
    result = ir.Constant(_vector(values.type.pointee, len(indices)), ir.Undefined)
    for lane, index in enumerate(indices):
        result = builder.insert_element(result, builder.load(builder.gep(values, [index])), _INT(lane))
    return result


def _pointers(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Of arguments that are arrays and offsets in turn."""
    arrays = (context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 2))
    return [builder.gep(array.data, [at]) for array, at in zip(arrays, arguments[1::2], strict=True)]


def _load(builder: Any, values: Any, offset: Any, lanes: int) -> Any:
    kind = _vector(values.type.pointee, lanes).as_pointer()
    return builder.load(builder.bitcast(builder.gep(values, [offset]), kind), align=1)


def _from_first(builder: Any, places: Any, lanes: int) -> Any:
    indices = _load(builder, places, _INT(0), lanes)
    return builder.sub(indices, shuffle(builder, indices, [0] * lanes))


def _transposition(adds: bool) -> Any:
    def typer(_: Any, target: Any, to: Any, to_step: Any, source: Any, start: Any, step: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            row_type = context.get_value_type(Vector(target.dtype, BLOCK)).as_pointer()

            def addresses(kind: Any, array: Any, offset: Any, stride: Any) -> list[Any]:
                data = context.make_array(kind)(context, builder, array).data
                offsets = (builder.add(offset, builder.mul(stride, stride.type(row))) for row in range(BLOCK))
                return [builder.bitcast(builder.gep(data, [at]), row_type) for at in offsets]

            rows = [builder.load(address, align=1) for address in addresses(source, *arguments[3:])]
            for address, row in zip(
                addresses(target, *arguments[:3]), _transposed(builder, rows), strict=True
            ):
                builder.store(
                    builder.fadd(row, builder.load(address, align=1)) if adds else row, address, align=1
                )

        return types.none(target, types.intp, types.intp, source, types.intp, types.intp), lower

    return intrinsic(typer)


# (target, offset, stride, source, offset, stride): a square of BLOCK rows becomes as many columns.
transpose, add_transposed = _transposition(adds=False), _transposition(adds=True)


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Swap the off-diagonal quarters of ever smaller squares."""
    for side in (4, 2, 1):
        for upper in (row for row in range(BLOCK) if not row & side):
            first, second = rows[upper], rows[upper + side]
            left = [lane + (BLOCK - side if lane & side else 0) for lane in range(BLOCK)]
            rows[upper] = shuffle(builder, first, left, second)
            rows[upper + side] = shuffle(builder, first, [lane + side for lane in left], second)
    return rows


def _vector(element: Any, count: int) -> Any:
    return ir.VectorType(element, count)


def _constant(like: Any, value: float) -> Any:
    return ir.Constant(like.type, [value] * like.type.count)


def _pieces(builder: Any, vector: Any, count: int) -> list[Any]:
    size = vector.type.count // count
    return [shuffle(builder, vector, range(first, first + size)) for first in range(0, count * size, size)]


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    shape = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}"), arguments)
