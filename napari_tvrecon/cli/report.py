"""Messages and the progress bar. All go to standard error."""

from __future__ import annotations

import codecs
import itertools
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..common.notes import Mention, is_warning, reworded
from ..common.progress import Status, time_left, watching

if TYPE_CHECKING:
    from ..inverse.solvers import State

_LOG_INTERVAL = 10  # seconds between the lines of progress in a log file
_SPELLED = str.maketrans(
    {"α": "alpha", "τ": "tau", "ε": "epsilon", "\u0304": "", "σ": "sigma", "μ": "mu", "φ": "phi"}
    | {"₀": "0", "−": "-", "‖": "|", "×": "x", "°": " deg", "µ": "u", "Å": "A"}
)


def spell_out_missing_signs() -> None:
    """For a legacy code page, which is what Windows writes to a log file."""

    def spelled(error: Any) -> tuple[str, int]:
        text = error.object[error.start : error.end].translate(_SPELLED)
        return text.encode("ascii", "backslashreplace").decode(), error.end

    codecs.register_error("tvrecon", spelled)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="tvrecon")


def say(message: str) -> None:
    _line.show(None)
    line = reworded(" ".join(message.splitlines()), as_flag)
    print("Warning: " * is_warning(message) + line, file=sys.stderr)


def as_flag(setting: Mention) -> str:
    word = setting.name.removeprefix("use_").replace("_", "-")
    if isinstance(setting.value, str):
        return f"--{word} {setting.value}"
    return f"--no-{word}" if setting.value is False else f"--{word}"


def grid(shape: Iterable[int], side: float, unit: str | None) -> str:
    """Without a unit, the size of a voxel says nothing."""
    return f"{' × '.join(map(str, shape))} voxels" + (f" of {side:.4g} {unit}" if unit else "")


class _StatusLine:
    """A bar on a terminal, which leaves no trace; in a log file, a line now and then."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._logged = time.monotonic()

    def show(self, status: Status | None) -> None:
        if status is None:
            if self._bar is not None:
                self._bar.close()
            self._bar = None
        elif sys.stderr.isatty():
            self._draw(status)
        elif time.monotonic() - self._logged >= _LOG_INTERVAL:
            self._logged = time.monotonic()
            print(status, file=sys.stderr)

    def _draw(self, status: Status) -> None:
        from tqdm import tqdm

        if self._bar is None:
            self._bar = tqdm(total=1.0, bar_format="|{bar:16}| {elapsed} {desc}", leave=False, miniters=0)
        self._bar.set_description_str(str(status), refresh=False)
        self._bar.update((status.fraction or 0) - self._bar.n)


_line = _StatusLine()


def show(status: Status | None, quiet: bool = False) -> None:
    if not quiet:
        _line.show(status)


@contextmanager
def showing_phases(quiet: bool) -> Iterator[None]:
    try:
        with watching(lambda status: show(status, quiet)):
            yield
    finally:
        _line.show(None)


def with_progress(
    states: Iterable[State], limit: int, quiet: bool, should_stop: Callable[[], bool]
) -> Generator[State, None, None]:
    """Pass the states on, showing how near the run is to whichever of its two ends comes first."""
    began, run, states = time.monotonic(), None, iter(states)

    def within_iteration(step: Status | None) -> None:
        if run is not None and step is not None:
            step = run._replace(doing=f"{run.doing} ({step._replace(seconds_left=None)})")
        show(step or run, quiet)

    for count in itertools.count(1):
        with watching(within_iteration, should_stop):
            state = next(states, None)
        if state is None:
            return
        done = max(state.progress, count / limit)
        run = Status(f"Iteration {state.iteration}", done, time_left(time.monotonic() - began, done))
        show(run, quiet)
        yield state
