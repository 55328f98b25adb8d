"""Moves values between the lanes of vectors: look-ups in a small table, and transposition."""

import math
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
    return min(int(_room(lanes) / spacing) + 1, lanes)


def table_alignment(lanes: int, spacing: float) -> int:
    """The power of two to whose multiples the start of that table can be lowered, so that it loads faster."""
    spare = _room(lanes) - (lanes_served(lanes, spacing) - 1) * spacing
    return 2 ** int(math.log2(max(spare, 0) + 1))


def _room(lanes: int) -> int:
    """Four places go to rounding at both ends, and to the neighbour of a place."""
    return 2 * lanes - 4


@intrinsic
def rounder(_: Any, like: Any) -> Any:
    """A number so large that a sum with it is whole, in this array's type, and ends in that whole number."""
    value = 1.5 * 2.0 ** np.finfo(like.dtype.name).nmant
    return like.dtype(like), lambda context, *_: context.get_constant(like.dtype, value)


@intrinsic
def pick(_: Any, table: Any, places: Any) -> Any:
    """Look up each lane of `places`, which is an index plus `rounder`, in a vector of twice as many lanes.

    Indices wrap around, so that no place is out of bounds.
    """
    bits = table.dtype.bitwidth

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, indices = arguments[0], builder.bitcast(arguments[1], _vector(ir.IntType(bits), places.count))
        if _HAS_AVX512 and bits * places.count == 512:
            low, high = _pieces(builder, values, 2)
            name = f"x86.avx512.vpermi2var.{'ps' if bits == 32 else 'pd'}.512"
            return _call(builder, name, low.type, low, indices, high)
        if _HAS_AVX2 and (bits, places.count) == (32, 8):
            return _pick_avx2(builder, values, indices)
        indices = builder.and_(indices, _constant(indices, table.count - 1))
        if _IS_ARM and (bits, places.count) == (32, 8):
            return _pick_neon(builder, values, indices)
        return _pick_from_memory(builder, values, indices, arguments[1])

    return places(table, places), lower


def _pick_avx2(builder: Any, values: Any, indices: Any) -> Any:
    low, high = (
        _call(builder, "x86.avx2.permps", half.type, half, indices) for half in _pieces(builder, values, 2)
    )
    is_high = builder.icmp_signed("<", builder.shl(indices, _constant(indices, 28)), _constant(indices, 0))
    return builder.select(is_high, high, low)


def _pick_neon(builder: Any, values: Any, indices: Any) -> Any:
    places = builder.add(builder.mul(indices, _constant(indices, 0x04040404)), _constant(indices, 0x03020100))
    table = _pieces(builder, builder.bitcast(values, _vector(_BYTE, 64)), 4)
    low, high = (
        _call(builder, "aarch64.neon.tbl4.v16i8", half.type, *table, half)
        for half in _pieces(builder, builder.bitcast(places, _vector(_BYTE, 32)), 2)
    )
    return builder.bitcast(shuffle(builder, low, range(32), high), _vector(_FLOAT, 8))


def _pick_from_memory(builder: Any, values: Any, indices: Any, result: Any) -> Any:
    table = cgutils.alloca_once(builder, values.type)
    builder.store(values, table)
    table = builder.bitcast(table, values.type.element.as_pointer())
    for lane in map(_INT, range(indices.type.count)):
        value = builder.load(builder.gep(table, [builder.extract_element(indices, lane)]))
        result = builder.insert_element(result, value, lane)
    return result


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
