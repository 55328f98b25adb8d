"""Checkpoints of a run in the window."""

import sys
from collections.abc import Callable
from contextlib import suppress

from ...common.progress import watching
from ...inverse.solvers import State
from ...job.saving import SavedRun, checkpoints
from . import folders

Snapshot = Callable[[State], SavedRun]


class Keeper:
    """Keeps a long run on disk, and any that the closing window cuts short. For the worker thread."""

    def __init__(self, name: str, warn: Callable[[str], object]) -> None:
        self._warn_in_window = warn
        self.closing = False
        self._checkpoints = checkpoints.Checkpoints(folders.new_path(folders.KEPT, name), self._warn)
        self._is_kept = False

    def note(self, state: State, snapshot: Snapshot) -> None:
        if state.seconds >= checkpoints.SECONDS and self._checkpoints.due:
            self._write(snapshot(state))

    def rest(self, state: State, snapshot: Snapshot) -> None:
        """The solver has come to an end at this state."""
        if (self.closing or self._is_kept) and self._write(snapshot(state)) and self.closing:
            print(
                f"tvrecon: iteration {state.iteration} is kept in {self._checkpoints.path}", file=sys.stderr
            )

    def _write(self, run: SavedRun) -> bool:
        with suppress(OSError):  # the write reports it
            self._checkpoints.path.parent.mkdir(parents=True, exist_ok=True)
        with watching():  # a stop must not cut this short
            if not self._checkpoints.write(run):
                return False
        self._is_kept = True
        for old in folders.kept_runs()[folders.MOST_KEPT :]:
            with suppress(OSError):
                old.unlink()
        return True

    def _warn(self, text: str) -> None:
        print(f"tvrecon: warning: {text}", file=sys.stderr) if self.closing else self._warn_in_window(text)
