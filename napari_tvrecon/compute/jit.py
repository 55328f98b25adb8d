"""The two ways in which functions are compiled."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache

_PACKAGE = Path(__file__).parents[1]
_USES_COMPUTE = re.compile(rb"^from \.+compute\b", re.MULTILINE)


class _OptionalCache(FunctionCache):
    """A full disk, a locked file or a path too long for Windows only costs the time to compile again."""

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(*arguments)

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except OSError:
            with suppress(OSError):
                self.flush()  # the index is written first, and may now name a file with older code


def kernel(function: Callable[..., Any]) -> Any:
    """A function called from Python. It releases the GIL, and its machine code is kept on disk.

    Numba notices a change only in the kernel's own file. It names the stored code after the function, so we
    put a digest of all that can be compiled into the kernel in that name.
    """
    function.__qualname__ += "_" + _digest(part_of(function.__module__))
    compiled = njit(function, nogil=True, error_model="numpy")
    with suppress(RuntimeError, OSError):  # Numba found no writable folder
        compiled._cache = _OptionalCache(function)
    return compiled


def inlined(function: Callable[..., Any]) -> Any:
    """A part of a kernel. It cannot allocate, so passing arrays to it costs no reference counting."""
    return njit(
        function,
        error_model="numpy",
        forceinline=True,
        _nrt=False,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )


def part_of(module: str) -> str:
    """The folder, at most two deep, whose kernels are compiled together, such as ``inverse/solvers``."""
    folders = module.split(".")[1:3]
    return "/".join(folders if _PACKAGE.joinpath(*folders).is_dir() else folders[:1])


def kernel_sources(part: str) -> list[Path]:
    """Where the kernels of one part of the package may take code and constants from.

    That is `compute`, and the files of that part which import from it.
    """
    users = (path for path in (_PACKAGE / part).rglob("*.py") if _USES_COMPUTE.search(path.read_bytes()))
    return sorted({*(_PACKAGE / "compute").glob("*.py"), *users})


@cache
def _digest(part: str) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in kernel_sources(part))).hexdigest()[:12]
