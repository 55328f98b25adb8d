"""A time series: one volume for each frame, on one grid and with one α, each starting from the last."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ..common.memory import require_memory
from ..common.notes import Note, as_notes, is_warning
from ..common.progress import Status
from ..scan.io.errors import sides
from .events import Ending, Event, SeriesProgress
from .job import Job
from .output import OutputFile
from .result import Reconstruction
from .settings import SolveSettings
from .sources import Series

Whole = tuple[np.ndarray, Reconstruction, list[Note]]  # all parts as one, the last part, and further notes


class SeriesJob(Job):
    """Runs each frame as a job of its own. It cannot be steered, and keeps no checkpoint."""

    def __init__(
        self, series: Series, settings: SolveSettings, output: OutputFile | None = None, *, fbp: bool = False
    ) -> None:
        super().__init__(series.source, settings, output, fbp=fbp)
        self._series = series

    @property
    def notes(self) -> tuple[Note, ...]:
        return self.found

    def _steps(self) -> Generator[Event, None, None]:
        self.found = ()
        volume, part, notes = yield from self._whole()
        self.ending, grid = Ending.LIMIT if self.limit else Ending.CONVERGED, (part.voxel_size, part.unit)
        if self.output and (note := self.output.write_volume(volume, *grid)):
            notes.append(note)
        self.found += tuple(notes)
        yield from notes
        yield Reconstruction(
            volume, *grid, part.alpha, self.found, not self.limit, _inputs=self.source.inputs
        )

    def _whole(self) -> Generator[Event, None, Whole]:
        yield Status("Reading and preparing the data")
        self.source.load()
        self.found = as_notes((*self.source.notes, *self._series.notes))
        yield from self.found
        count, last = len(self._series), None
        progress = SeriesProgress(0, count, np.empty(0))
        for number in range(count):
            job = self._job_for(number)
            job.iterate = last  # which it starts from
            result = yield from job.as_part(progress.at)
            volumes = progress.volumes if number else self._room_for((count, *result.volume.shape))
            volumes[number], last = result.volume, job.iterate
            yield from self._take_verdict(job, number)
            yield (progress := SeriesProgress(number + 1, count, volumes))
        return volumes, result, []

    def _job_for(self, number: int) -> Job:
        """A support or an upper bound that is left open is found anew, since the object changes."""
        settings = self.settings
        if self.settled is not None:
            settings = replace(settings, alpha=self.settled.settings.alpha, tau=self.settled.settings.tau)
        return Job(self._series.frame(number), settings, fbp=self.is_fbp)

    def _room_for(self, shape: tuple[int, ...]) -> np.ndarray:
        if self.output and self.output.destination:
            self.output.destination.check(overwrite=self.overwrite, shape=shape)
        size = 4 * int(np.prod(shape))
        require_memory(size, f"A series of {sides(shape)} voxels", "Bin or crop the data.")
        return np.zeros(shape, np.float32)

    def _take_verdict(self, job: Job, number: int) -> list[Note]:
        """The series is as good as its worst frame. Of the later ones, only new doubts are told."""
        self.settled, self.limit = job.settled, self.limit or job.limit
        if job.verdict and (self.verdict is None or job.has_failed):
            self.verdict = job.verdict
        new = [note for note in job.notes if note not in self.found and (not number or is_warning(note))]
        told = [
            Note(f"{self._series.label(number)}: {note}", note.level, note.setting) if number else note
            for note in new
        ]
        self.found += tuple(told)
        return told
