"""The file that a job is to write, and the checkpoint beside it."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path

from ..scan.io import volumes
from ..scan.io.atomic import OutputError, check_output, remove_leftovers
from ..scan.io.paths import expanded
from ..settings import OutputSettings
from .saving import SavedRun, export, repeat, run_file
from .saving.checkpoints import Checkpoints, checkpoint_of


class OutputFile:
    """Made before any slow work, so that an output that cannot be written is reported at once.

    `warn` hears of checkpoints that fail. `resumed` is a run file that is carried on. It is an input, unless
    it is this output's own checkpoint.
    """

    def __init__(
        self,
        settings: OutputSettings,
        inputs: Iterable[Path],
        warn: Callable[[str], object],
        resumed: Path | None = None,
    ) -> None:
        assert settings.output is not None
        self.path, self.overwrite, self._inputs = expanded(settings.output), settings.overwrite, tuple(inputs)
        check_output(self.path, overwrite=self.overwrite, inputs=[*self._inputs, *filter(None, [resumed])])
        self.is_run_file = self.path.suffix.lower() in run_file.SUFFIXES
        if self.is_run_file and settings.fbp:
            raise OutputError("`fbp` makes no run to save. End the output's name in .tif, .mrc or .npy.")
        if not self.is_run_file and self.path.suffix.lower() not in volumes.SUFFIXES:
            raise OutputError(
                f"{self.path.name} must end in .tif, .mrc or .npy, or in .tvrun for a run file."
            )
        kept = checkpoint_of(self.path)
        self.checkpoints = Checkpoints(kept, warn, settings.checkpoint_every)
        self._is_resumed = resumed is not None and kept.exists() and resumed.samefile(kept)

    @property
    def resume_command(self) -> str:
        return repeat.resume_command(self.checkpoints.path, overwrite=self.path.exists())

    def require_room(self, run: SavedRun) -> None:
        if self.checkpoints.path.exists() and not (self._is_resumed or self.overwrite):
            raise OutputError(
                f"An unfinished run for {self.path.name} exists. Start afresh (`overwrite=True`), "
                f"or carry it on with: {self.resume_command}"
            )
        check_output(self.checkpoints.path, overwrite=True, inputs=self._inputs)
        size = run_file.stored_bytes(run) if self.is_run_file else 4 * math.prod(run.measurement.volume_shape)
        check_output(self.path, overwrite=self.overwrite, size=size)

    def write(self, run: SavedRun) -> None:
        """The checkpoint goes only once the result is safe."""
        kept = self.checkpoints.path
        try:
            export(self.path, run, overwrite=self.overwrite)
        except OutputError as error:
            if not self.checkpoints.write(run):
                raise
            command = repeat.resume_command(kept, overwrite=self.path.exists(), as_is=True)
            raise OutputError(f"{error} The result is kept; write it with: {command}") from error
        kept.unlink(missing_ok=True)
        remove_leftovers(kept)
