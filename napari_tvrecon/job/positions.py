"""A sample that was scanned at several heights: one volume for each, with one α, joined at the end."""

from collections.abc import Generator
from functools import partial

from ..common import units
from ..common.progress import Status
from ..inverse.measurement import Measurement
from ..inverse.solvers import State
from .events import Event
from .joining import Part, joined
from .result import Reconstruction
from .series import SeriesJob, Whole
from .sources import Positions


class PositionsJob(SeriesJob):
    _series: Positions

    def _whole(self) -> Generator[Event, None, Whole]:
        parts = []
        for number, height in enumerate(self._series.heights):
            yield Status(label := self._series.label(number))
            job = self._job_for(number)
            result = yield from job.as_part(partial(_status, label))
            parts.append(_part(result, job.source.load(), height))
            yield from self._take_verdict(job, number)
        volume, notes = joined(parts)
        return volume, result, notes


def _status(label: str, state: State) -> Status:
    return Status(f"{label}, iteration {state.iteration}", state.progress)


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
