"""What the threads need from the machine and Numba does not offer: atomics, raw calls and cores."""

import ctypes
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WORD = ir.IntType(64)
_ENTRY = ir.FunctionType(ir.VoidType(), [_WORD])


def _bind_yield() -> Any:
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    # Bound by name, because a kernel that holds an address cannot be cached.
    binding.add_symbol("tvrecon_yield_core", ctypes.cast(function, ctypes.c_void_p).value)
    return types.ExternalFunction("tvrecon_yield_core", types.int32())


yield_core = _bind_yield()
# Through PyDLL, which keeps the GIL during the call.
current_core: Callable[[], int] = ctypes.PyDLL(None).sched_getcpu if sys.platform == "linux" else lambda: 0


def keep_off_core(thread_id: int, core: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError):  # no other core, or no right to choose
            os.sched_setaffinity(thread_id, os.sched_getaffinity(0) - {core})


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(
        context.make_array(signature.args[0])(context, builder, arguments[0]).data, [arguments[1]]
    )


def _atomic(operation: str) -> Any:
    def typer(_: Any, array: Any, index: Any, value: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            element = _element(context, builder, signature, arguments)
            return builder.atomic_rmw(operation, element, arguments[2], "seq_cst")

        return types.int64(array, types.intp, types.int64), lower

    return intrinsic(typer)


# Both return the value that was there before.
fetch_add, exchange = _atomic("add"), _atomic("xchg")


@intrinsic
def peek(_: Any, array: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_element(context, builder, signature, arguments), "seq_cst", align=8)

    return types.int64(array, types.intp), lower


def entry_to_current_function(builder: Any) -> tuple[Any, Any]:
    """Two addresses with which `call` repeats the running call, except that its first integer is zero.

    A Numba function takes a place for its result, one for its exception, and then its flattened arguments.
    If this one does not look like that, the addresses are zero.
    """
    function = builder.function
    kinds = [argument.type for argument in function.args[:3]]
    if [isinstance(kind, ir.PointerType) for kind in kinds] != [True, True, False] or kinds[2] != _WORD:
        return _WORD(0), _WORD(0)
    result, exception, first, *others = function.args
    frame_type = ir.LiteralStructType([argument.type for argument in others])
    frame = cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, others))

    entry = ir.Function(builder.module, _ENTRY, builder.module.get_unique_name(f"{function.name}.entry"))
    entry.linkage = "internal"
    body = ir.IRBuilder(entry.append_basic_block())
    saved = body.load(body.inttoptr(entry.args[0], frame_type.as_pointer()))
    unused = [body.bitcast(body.alloca(_WORD), place.type) for place in (result, exception)]
    body.call(function, [*unused, first.type(0), *(body.extract_value(saved, i) for i in range(len(others)))])
    body.ret_void()
    return builder.ptrtoint(entry, _WORD), builder.ptrtoint(frame, _WORD)


@intrinsic
def call(_: Any, function: Any, frame: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.call(builder.inttoptr(arguments[0], _ENTRY.as_pointer()), [arguments[1]])

    return types.none(types.int64, types.int64), lower
