"""The file that a job is to write, and the checkpoint beside it."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ..common.notes import Note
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
        self._name, self._settings = settings.output, settings
        self.destination = run_file.destination_of(self._name, settings)  # of a volume
        self.is_run_file = self.destination is None
        if self.is_run_file and settings.fbp:
            raise OutputError(
                "`fbp` makes no run to save. Give the output the name of a volume, such as .tif."
            )
        check = partial(check_output, self.path) if self.destination is None else self.destination.check
        check(overwrite=self.overwrite, inputs=[*self._inputs, *filter(None, [resumed])])
        self._is_folder = self.destination is not None and self.destination.format.slices is not None
        # The parent of a folder that exists may be closed to the user.
        kept = checkpoint_of(self.path / "slices" if self.path.is_dir() else self.path)
        self.checkpoints = Checkpoints(kept, warn, settings.checkpoint_every)
        self._is_resumed = resumed is not None and kept.exists() and resumed.samefile(kept)

    @property
    def resume_command(self) -> str:
        return self._command(as_is=False)

    def require_room(self, run: SavedRun) -> None:
        if self.checkpoints.path.exists() and not (self._is_resumed or self.overwrite):
            raise OutputError(
                f"An unfinished run for {self.path.name} exists. Start afresh (`overwrite=True`), "
                f"or carry it on with: {self.resume_command}"
            )
        check_output(self.checkpoints.path, overwrite=True, inputs=self._inputs)
        if self.destination is None:
            check_output(self.path, overwrite=self.overwrite, size=run_file.stored_bytes(run))
        else:
            self.destination.check(overwrite=self.overwrite, shape=run.measurement.volume_shape)

    def export(self, run: SavedRun) -> Note | None:
        return export(self._name, run, self._settings, overwrite=self.overwrite)

    def write_volume(self, volume: Any, voxel_size: Sequence[float], unit: str | None) -> Note | None:
        """One that no run has made."""
        assert self.destination is not None
        return self.destination.write(volume, voxel_size, unit, overwrite=self.overwrite, inputs=self._inputs)

    def write(self, run: SavedRun) -> Note | None:
        """The checkpoint goes only once the result is safe."""
        try:
            note = self.export(run)
        except OutputError as error:
            if not self.checkpoints.write(run):
                raise
            raise OutputError(
                f"{error} The result is kept; write it with: {self._command(as_is=True)}"
            ) from error
        self.checkpoints.path.unlink(missing_ok=True)
        remove_leftovers(self.checkpoints.path)
        return note

    def _command(self, as_is: bool) -> str:
        return repeat.resume_command(
            self.checkpoints.path,
            overwrite=self.overwrite if self._is_folder else self.path.exists(),
            as_is=as_is,
            output=f"{self.path}/" if self._is_folder else None,
            dtype=self._settings.dtype,
            range=self._settings.range,
        )
