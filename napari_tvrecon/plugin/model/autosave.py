"""Checkpoints of a run in the window."""

import sys
from collections.abc import Callable
from contextlib import suppress

from ...job.events import Iterate
from ...job.job import Job
from ...job.saving import checkpoints
from . import folders


class Autosave:
    """Keeps a long run on disk, and any that the closing window cuts short. For the worker thread."""

    def __init__(self, job: Job, warn: Callable[[str], object]) -> None:
        self._job, self._warn_in_window = job, warn
        self.closing = False
        self._checkpoints = checkpoints.Checkpoints(folders.new_path(folders.KEPT, job.name), self._warn)

    def note(self, iterate: Iterate) -> None:
        if iterate.state.seconds >= checkpoints.SECONDS and self._checkpoints.due:
            self._write(iterate)

    def rest(self) -> None:
        """The job has come to an end."""
        last, kept = self._job.iterate, self._checkpoints
        if last is not None and (self.closing or kept.iteration) and self._write(last) and self.closing:
            print(f"tvrecon: iteration {kept.iteration} is kept in {kept.path}", file=sys.stderr)

    def _write(self, iterate: Iterate) -> bool:
        with suppress(OSError):  # the write reports it
            self._checkpoints.path.parent.mkdir(parents=True, exist_ok=True)
        if not self._checkpoints.write(self._job.snapshot(iterate)):
            return False
        for old in folders.kept_runs()[folders.MOST_KEPT :]:
            with suppress(OSError):
                old.unlink()
        return True

    def _warn(self, text: str) -> None:
        print(f"tvrecon: warning: {text}", file=sys.stderr) if self.closing else self._warn_in_window(text)
