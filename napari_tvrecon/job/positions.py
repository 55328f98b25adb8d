"""A sample that was scanned at several heights: one volume for each, with one α, joined at the end."""

from collections.abc import Generator
from contextlib import closing

from ..common import units
from ..common.progress import Status, Stopped
from ..inverse.measurement import Measurement
from .events import Ending, Event, Iterate
from .job import Job
from .joining import Part, joined
from .result import Reconstruction
from .series import SeriesJob
from .sources import Positions


class PositionsJob(SeriesJob):
    _series: Positions

    def _steps(self) -> Generator[Event, None, None]:
        self.found, parts = (), []
        for number, height in enumerate(self._series.heights):
            yield (status := Status(self._series.label(number)))
            job = Job(self._series.frame(number), self._later_settings(), fbp=self.is_fbp)
            with closing(job.events()) as events:
                for event in events:
                    if isinstance(event, Iterate):
                        yield Status(
                            f"{status.doing}, iteration {event.state.iteration}", event.state.progress
                        )
            if not isinstance(event, Reconstruction):
                raise Stopped
            result = event
            parts.append(_part(result, job.source.load(), height))
            yield from self._take_verdict(job, number)
        volume, notes = joined(parts)
        self.ending = Ending.LIMIT if self.limit else Ending.CONVERGED
        if self.output and (note := self.output.write_volume(volume, result.voxel_size, result.unit)):
            notes.append(note)
        self.found += tuple(notes)
        yield from notes
        grid = result.voxel_size, result.unit
        yield Reconstruction(
            volume, *grid, result.alpha, self.found, not self.limit, _inputs=self.source.inputs
        )


def _part(result: Reconstruction, measurement: Measurement, height_mm: float) -> Part:
    geometry, side = measurement.geometry, result.voxel_size[0]
    assert geometry is not None
    rows = geometry.pixel_at_axis[0] / side
    return Part(
        result.volume,
        units.convert(height_mm, "mm", result.unit) / side,
        geometry.lift / side - (len(result.volume) - 1) / 2,
        ((-0.5 - geometry.center_row) * rows, (geometry.rows - 0.5 - geometry.center_row) * rows),
    )
