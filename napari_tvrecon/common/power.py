"""Windows puts a machine to sleep when nobody touches it, however hard it is working."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

_CONTINUOUS, _SYSTEM_REQUIRED = 0x80000000, 0x1


@contextmanager
def staying_awake() -> Iterator[None]:
    """The screen may still go dark. The request belongs to the thread, and ends with it at the latest."""
    if (windows := getattr(ctypes, "windll", None)) is None:
        yield
        return
    request = windows.kernel32.SetThreadExecutionState
    earlier = request(ctypes.c_uint32(_CONTINUOUS | _SYSTEM_REQUIRED))
    try:
        yield
    finally:
        request(ctypes.c_uint32(_CONTINUOUS | earlier))
