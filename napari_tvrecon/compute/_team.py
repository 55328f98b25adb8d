"""The compiled side of `threads`: how the threads inside a kernel share its tasks, and how helpers get in."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ._native import call, entry_to_current_function, exchange, fetch_add, peek, yield_core
from .jit import inlined, kernel

# How many helpers to invite (0 in a helper itself), the counters of this call, and the pool's board.
Team = tuple[int, np.ndarray, np.ndarray]
_TAKEN, _DONE, _HOSTING = 0, 8, 9
_OWNED, _SEATS, _FUNCTION, _FRAME, _INSIDE, CLOSING = range(6)


def new_board() -> np.ndarray:
    return np.zeros(CLOSING + 1, np.int64)


def new_team(helpers: int, board: np.ndarray) -> Team:
    return helpers, np.zeros(_HOSTING + 1, np.int64), board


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
    if helpers and function and exchange(board, _OWNED, 1) == 0:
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
def help_out(board: np.ndarray, rounds: int) -> None:
    """Join kernels until none has come for this many rounds."""
    idle = 0
    while idle < rounds and not peek(board, CLOSING):
        idle += 1
        if peek(board, _SEATS) > 0:
            fetch_add(board, _INSIDE, 1)
            if fetch_add(board, _SEATS, -1) > 0:
                call(board[_FUNCTION], board[_FRAME])
                idle = 0
            fetch_add(board, _INSIDE, -1)
        else:
            yield_core()


def helpers_can_join() -> bool:
    """Whether a kernel that is entered as a helper enters it sees the caller's arguments.

    That rests on how Numba passes arguments, which a new release may change.
    """
    seen = np.zeros((2, 4))
    _report_arguments(new_team(1, new_board()), seen, np.float32(0.5), (7, np.arange(9.0)[::3]))
    return seen.tolist() == [[1, 0.5, 7, 6], [0, 0.5, 7, 6]]


@kernel
def _report_arguments(team: Team, seen: np.ndarray, small: float, mixed: tuple[int, np.ndarray]) -> None:
    task = first_task(team, 2)
    if task == 0 and team[1][_HOSTING]:
        call(team[2][_FUNCTION], team[2][_FRAME])
    if task < 2:
        seen[task, 0], seen[task, 1], seen[task, 2], seen[task, 3] = team[0], small, mixed[0], mixed[1][2]
