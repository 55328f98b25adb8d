"""Runs one kernel on several threads.

Numba's own `workqueue` threads abort the process when two callers meet, so kernels are serial functions
that all threads enter at once and that draw numbered tasks from a shared counter::

    task = first_task(team, tasks)
    while task < tasks:
        ...
        task = next_task(team, tasks)

The caller works too. If the other threads are busy or waiting for the GIL, it does every task itself.
"""

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from queue import SimpleQueue
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import intrinsic

from .jit import inlined

# The shared counters, and whether this thread stays in the kernel until every task is done.
Team = tuple[np.ndarray, bool]
_TAKEN, _DONE = 0, 8  # a cache line apart

# Sizes of a job, in values touched: the least that repays waking a thread, and the least that is long.
_WORTH_SHARING = 150_000
_LONG = 20_000_000

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def thread_count() -> int:
    """The cores that this process may use, or fewer under NUMBA_NUM_THREADS or `thread_limit`."""
    cores: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    return min(cores, _limit.get() or cores)


@contextmanager
def thread_limit(threads: int) -> Iterator[None]:
    """Cap the threads of the kernels that the current thread calls."""
    token = _limit.set(max(1, threads))
    try:
        yield
    finally:
        _limit.reset(token)


class _Pool:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._jobs: SimpleQueue[tuple[list[Any], Any]] = SimpleQueue()
        self._size = 0

    def offer(self, job: list[Any], helpers: int) -> list[Any]:
        """Let `helpers` threads join in. Returns a lock for each, which it holds while it works."""
        while self._size < helpers:
            self._size += 1
            threading.Thread(target=self._serve, name="tvrecon-kernels", daemon=True).start()
        locks = [threading.Lock() for _ in range(helpers)]
        for lock in locks:
            self._jobs.put((job, lock))
        return locks

    def _serve(self) -> None:
        while True:
            job, lock = self._jobs.get()
            # A kernel can fail only before its first task, and the caller meets and reports the same error.
            with lock, suppress(Exception):
                _join_in(*job)


def _join_in(*job: Any) -> None:
    if job:
        job[0](*job[1:])


_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.reset)


def run(kernel: Callable[..., None], work: int, *arguments: Any) -> None:
    """Call ``kernel(team, *arguments)`` on as many threads as `work`, in values touched, is worth."""
    counters = np.zeros(_DONE + 1, np.int64)
    job = [kernel, (counters, False), *arguments]
    locks = _pool.offer(job, min(thread_count() - 1, work // _WORTH_SHARING))
    # After a long job we wait for the helpers, so that they let go of its arrays. After a short one that
    # wait, for the GIL, could take longer than the job.
    is_long = work >= _LONG
    try:
        kernel((counters, not is_long), *arguments)
    finally:
        job.clear()
        for lock in locks if is_long else ():
            with lock:
                pass


def _bind_yield() -> Any:
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    # Bound by name, because a kernel that holds an address cannot be cached.
    binding.add_symbol("tvrecon_yield_core", ctypes.cast(function, ctypes.c_void_p).value)
    return types.ExternalFunction("tvrecon_yield_core", types.int32())


_yield_core = _bind_yield()


@intrinsic
def _fetch_add(_: Any, counters: Any, index: Any, amount: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(counters)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [arguments[1]]), arguments[2], "seq_cst")

    return types.int64(counters, types.intp, types.int64), lower


@inlined
def wait_for(team: Team, tasks: int) -> None:
    """Wait until this many tasks are done. A task may wait only for tasks numbered below its own."""
    while _fetch_add(team[0], _DONE, 0) < tasks:
        _yield_core()


@inlined
def first_task(team: Team, tasks: int) -> int:
    task: int = _fetch_add(team[0], _TAKEN, 1)
    if task >= tasks and team[1]:
        wait_for(team, tasks)
    return task


@inlined
def next_task(team: Team, tasks: int) -> int:
    _fetch_add(team[0], _DONE, 1)
    return first_task(team, tasks)


@inlined
def share(size: int, part: int, parts: int) -> tuple[int, int]:
    """The range of one of `parts` even pieces of `size` items."""
    return size * part // parts, size * (part + 1) // parts
