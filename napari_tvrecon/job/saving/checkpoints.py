"""A run file that a long run keeps up to date."""

import time
from collections.abc import Callable
from pathlib import Path

from ...common.progress import watching
from ...scan.io.atomic import OutputError, remove_leftovers
from .record import SavedRun
from .run_file import save_run

SUFFIX = ".checkpoint.tvrun"
SECONDS = 30.0  # between checkpoints: the most work that a crash should cost
_SHARE = 0.05  # of a run's time, the most that goes into checkpoints unless an interval is given


class Checkpoints:
    """Says when the next checkpoint is due, and writes it. A failure only goes to `warn`."""

    def __init__(self, path: Path, warn: Callable[[str], object], seconds: float | None = None) -> None:
        self.path = path
        self.iteration: int | None = None  # of the last that was written
        self._warn, self._seconds = warn, seconds
        self._due = time.monotonic() + (SECONDS if seconds is None else seconds)
        self._failing = False

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due

    def write(self, run: SavedRun) -> bool:
        began = time.monotonic()
        try:
            remove_leftovers(self.path)
            with watching():  # a stop must not cut this short
                save_run(self.path, run, overwrite=True)
            self.iteration, self._failing = len(run.history), False
        except OutputError as error:
            if not self._failing:
                self._warn(f"No checkpoint was written. {error}")
            self._failing = True
        now = time.monotonic()
        self._due = now + (max(SECONDS, (now - began) / _SHARE) if self._seconds is None else self._seconds)
        return not self._failing


def checkpoint_of(output: Path) -> Path:
    return output.with_name(output.name + SUFFIX)


def output_of(checkpoint: Path) -> Path | None:
    """The file that a checkpoint's run was to write; None for a run file that is no checkpoint."""
    name = checkpoint.name.removesuffix(SUFFIX)
    return checkpoint.with_name(name) if name != checkpoint.name and Path(name).suffix else None
