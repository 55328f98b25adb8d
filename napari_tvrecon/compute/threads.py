"""Runs one kernel on several threads.

Numba's own `workqueue` threads abort the process when two callers meet, so kernels are serial functions
that all threads enter at once and that draw numbered tasks from a shared counter::

    scratch = np.empty(...)     # each thread gets its own
    task = first_task(team, tasks)
    while task < tasks:
        ...                     # must not allocate, raise or return
        task = next_task(team, tasks)

Helper threads join from native code, so a window that holds the GIL does not hold them up. The caller works
too, and if the helpers are busy with another caller's kernel, it does every task itself.
"""

import atexit
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from ._native import (
    call,
    current_core,
    entry_to_current_function,
    exchange,
    fetch_add,
    keep_off_core,
    peek,
    yield_core,
)
from .jit import inlined, kernel

# How many helpers to invite (0 in a helper itself), the counters of this call, and the pool's board.
Team = tuple[int, np.ndarray, np.ndarray]
_TAKEN, _DONE, _HOSTING = 0, 8, 9
_OWNED, _SEATS, _FUNCTION, _FRAME, _INSIDE, _CLOSING = range(6)

_WORTH_SHARING = 30_000  # values touched, per helper
# Helpers stay awake for a few milliseconds between kernels: waking one takes as long as a small kernel does.
_IDLE_ROUNDS = 5000

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def thread_count() -> int:
    """The cores that this process may use, or fewer under NUMBA_NUM_THREADS or `thread_limit`."""
    cores: int = numba.config.NUMBA_NUM_THREADS
    return min(cores, _limit.get() or cores)


@contextmanager
def thread_limit(threads: int) -> Iterator[None]:
    """Cap the threads of the kernels that the current thread calls."""
    token = _limit.set(max(1, threads))
    try:
        yield
    finally:
        _limit.reset(token)


def run(function: Callable[..., None], work: int, *arguments: Any) -> None:
    """Call ``function(team, *arguments)`` on as many threads as `work`, in values touched, is worth."""
    helpers = min(thread_count() - 1, work // _WORTH_SHARING)
    _pool.wake(helpers)
    function((helpers, np.zeros(_HOSTING + 1, np.int64), _pool.board), *arguments)


@intrinsic
def first_task(_: Any, team: Any, tasks: Any) -> Any:
    """Invite the helpers into the kernel that calls this, whose first argument must be the team."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        entry = entry_to_current_function(builder)
        inner = types.int64(team, types.int64, types.int64, types.int64)
        return context.compile_internal(builder, _invite, inner, [*arguments, *entry])

    return types.int64(team, types.int64), lower


def _invite(team: Team, tasks: int, function: int, frame: int) -> int:
    helpers, counters, board = team
    if helpers and exchange(board, _OWNED, 1) == 0:
        counters[_HOSTING], board[_FUNCTION], board[_FRAME] = 1, function, frame
        exchange(board, _SEATS, helpers)
    return _take(team, tasks)


@inlined
def next_task(team: Team, tasks: int) -> int:
    fetch_add(team[1], _DONE, 1)
    return _take(team, tasks)


@inlined
def _take(team: Team, tasks: int) -> int:
    helpers, counters, board = team
    task: int = fetch_add(counters, _TAKEN, 1)
    if task >= tasks and helpers and counters[_HOSTING]:
        exchange(board, _SEATS, 0)
        while peek(board, _INSIDE):
            yield_core()
        exchange(board, _OWNED, 0)
    return task


@inlined
def wait_for(team: Team, tasks: int) -> None:
    """Wait until this many tasks are done. A task may wait only for tasks numbered below its own."""
    while peek(team[1], _DONE) < tasks:
        yield_core()


@inlined
def share(size: int, part: int, parts: int) -> tuple[int, int]:
    """The range of one of `parts` even pieces of `size` items."""
    return size * part // parts, size * (part + 1) // parts


@kernel
def _help(board: np.ndarray, rounds: int) -> None:
    idle = 0
    while idle < rounds and not peek(board, _CLOSING):
        idle += 1
        if peek(board, _SEATS) > 0:
            fetch_add(board, _INSIDE, 1)
            if fetch_add(board, _SEATS, -1) > 0:
                call(board[_FUNCTION], board[_FRAME])
                idle = 0
            fetch_add(board, _INSIDE, -1)
        else:
            yield_core()


class _Pool:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.board = np.zeros(_CLOSING + 1, np.int64)
        self._helpers: list[tuple[threading.Thread, threading.Event]] = []
        self._callers_core: int | None = None

    def wake(self, helpers: int) -> None:
        while len(self._helpers) < helpers:
            _help(self.board, 0)  # compiled here, so that no helper is still at it when Python exits
            wanted = threading.Event()
            thread = threading.Thread(target=self._serve, args=(wanted,), name="tvrecon-helper", daemon=True)
            thread.start()
            self._helpers.append((thread, wanted))
            self._callers_core = None
        if helpers and (core := current_core()) != self._callers_core:
            # Linux, mostly in a virtual machine, can wake a helper on the caller's core and leave it there.
            self._callers_core = core
            for thread, _ in self._helpers:
                keep_off_core(thread.native_id or 0, core)
        for _, wanted in self._helpers[:helpers]:
            if not wanted.is_set():
                wanted.set()

    def close(self) -> None:
        """Take the helpers out of compiled code before Python frees it."""
        self.board[_CLOSING] = 1
        for thread, wanted in self._helpers:
            wanted.set()
            thread.join()

    def _serve(self, wanted: threading.Event) -> None:
        while not self.board[_CLOSING]:
            wanted.wait()
            wanted.clear()
            _help(self.board, _IDLE_ROUNDS)


_pool = _Pool()
atexit.register(_pool.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.reset)
