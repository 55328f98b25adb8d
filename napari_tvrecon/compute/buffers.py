"""Arrays that are reused once nothing refers to them, so that a solver's loop allocates no memory."""

import math
import weakref

import numpy as np
from numpy.typing import DTypeLike

_CACHE_LINE, _PAGE = 64, 4096


class BufferPool:
    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self._shape, self._dtype = shape, np.dtype(dtype)
        self._free: list[np.ndarray] = []
        self._made = 0

    def take(self) -> np.ndarray:
        """An array of arbitrary content. It returns to the pool when it and all its views are gone."""
        try:
            memory = self._free.pop()
        except IndexError:
            memory = self._allocate()
        # Through a memoryview, because NumPy would otherwise tie later views to `memory` and not to this.
        lease = np.frombuffer(memory.data, self._dtype)
        weakref.finalize(lease, _give_back, weakref.ref(self), memory).atexit = False
        return lease.reshape(self._shape)

    def zeros(self) -> np.ndarray:
        array = self.take()
        array.fill(0)
        return array

    def _allocate(self) -> np.ndarray:
        size = math.prod(self._shape) * self._dtype.itemsize
        memory = np.empty(size + _PAGE, np.uint8)
        # Each starts on another cache line of its page; arrays walked in step would share one cache set.
        self._made += 1
        start = (self._made * 5 * _CACHE_LINE - memory.ctypes.data) % _PAGE
        return memory[start : start + size]


def _give_back(owner: "weakref.ref[BufferPool]", memory: np.ndarray) -> None:
    if pool := owner():
        pool._free.append(memory)
