"""Runs one kernel on several threads.

Numba's own `workqueue` threads abort the process when two callers meet, so kernels are serial functions
that all threads enter at once and that draw numbered tasks from a shared counter::

    scratch = np.empty(...)     # each thread gets its own
    task = first_task(team, tasks)
    while task < tasks:
        ...                     # must not allocate, raise or return
        task = next_task(team, tasks)

Helper threads join from native code, so a window that holds the GIL does not hold them up. The caller works
too, and if the helpers are busy with another caller's kernel, it does every task itself. With a Numba under
which they cannot join so, plain Python threads call the kernel instead.
"""

import atexit
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import numba

from ..common.memory import cpu_quota
from ._native import current_core, keep_off_core
from ._team import (
    CLOSING,
    Team,
    first_task,
    help_out,
    helpers_can_join,
    new_board,
    new_team,
    next_task,
    share,
    wait_for,
)

__all__ = ["Team", "first_task", "next_task", "run", "share", "thread_count", "thread_limit", "wait_for"]

_WORTH_SHARING = 30_000  # values touched, per helper
# Helpers stay awake this long after a kernel and then sleep: waking one takes as long as a small kernel does.
_AWAKE_SECONDS = 0.002

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def thread_count() -> int:
    """The cores that this process may use, or fewer under NUMBA_NUM_THREADS or `thread_limit`."""
    return min(_cores(), _limit.get() or _cores())


@cache
def _cores() -> int:
    """Threads beyond a container's quota would use up its time early, and then all stand still."""
    cores: int = numba.config.NUMBA_NUM_THREADS
    return min(cores, max(round(cpu_quota() or cores), 1))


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
    if helpers and not _pool.wake(helpers):
        _pool.run_plainly(function, helpers, arguments)
    else:
        function(new_team(helpers, _pool.board), *arguments)


class _Pool:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.board = new_board()
        self._helpers: list[tuple[threading.Thread, threading.Event]] = []
        self._callers_core: int | None = None
        self._idle_rounds: int | None = None  # until the first call; 0 if helpers cannot join
        self._plain = ThreadPoolExecutor(os.cpu_count(), "tvrecon-plain")

    def wake(self, helpers: int) -> bool:
        """False if there can be none."""
        if self._idle_rounds is None:
            self._idle_rounds = _rounds_in(_AWAKE_SECONDS) if helpers_can_join() else 0
        if not self._idle_rounds:
            return False
        while len(self._helpers) < helpers:
            wanted = threading.Event()
            thread = threading.Thread(target=self._serve, args=(wanted,), name="tvrecon-helper", daemon=True)
            thread.start()
            self._helpers.append((thread, wanted))
            self._callers_core = None
        if (core := current_core()) != self._callers_core:
            # Linux, mostly in a virtual machine, can wake a helper on the caller's core and leave it there.
            self._callers_core = core
            for thread, _ in self._helpers:
                keep_off_core(thread.native_id or 0, core)
        for _, wanted in self._helpers[:helpers]:
            if not wanted.is_set():
                wanted.set()
        return True

    def run_plainly(self, function: Callable[..., None], helpers: int, arguments: tuple[Any, ...]) -> None:
        team = new_team(0, self.board)
        calls = [self._plain.submit(function, team, *arguments) for _ in range(helpers)]
        try:
            function(team, *arguments)
        finally:
            for call in calls:
                if not call.cancel():
                    call.result()

    def close(self) -> None:
        """Take the helpers out of compiled code before Python frees it."""
        self.board[CLOSING] = 1
        for thread, wanted in self._helpers:
            wanted.set()
            thread.join()

    def _serve(self, wanted: threading.Event) -> None:
        while not self.board[CLOSING]:
            wanted.wait()
            wanted.clear()
            help_out(self.board, self._idle_rounds)


def _rounds_in(seconds: float) -> int:
    """How often an idle helper looks for work in this time, which differs widely between systems.

    This also compiles its loop, so that no helper is still at that when Python exits.
    """
    rounds, quickest = 8, seconds
    for _ in range(4):
        board, start = new_board(), time.perf_counter()
        help_out(board, rounds)
        quickest = min(quickest, (time.perf_counter() - start) / rounds)
    return max(int(seconds / max(quickest, 1e-7)), 100)


_pool = _Pool()
atexit.register(_pool.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.reset)
