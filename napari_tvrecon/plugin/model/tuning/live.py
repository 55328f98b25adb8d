"""Live: a run that follows the settings."""

import math

from ....inverse.measurement import Measurement
from ....job.sources import DataSource, SliceSource, slices_around
from ...grid import grid_of, length_in
from ...layers import is_volume, world_factors
from ..session import Session
from ..solving import Solving
from ..tasks import Timer

LARGE = 128**3  # voxels; a larger volume is tuned on a few slices
SLICES = 8  # enough for TV along z to act on the middle ones as in the whole
_STEER_EVERY = 0.08  # seconds; the changes of a drag within this time count as one
_SETTLED_AFTER = 0.3  # seconds without the viewer's slider moving


def height_in_view(session: Session) -> float | None:
    """The z of the viewer's slice, in the volume's unit. None while the slider counts views."""
    viewer = session.viewer
    volumes = [layer for layer in viewer.layers if layer.visible and layer.ndim >= 3 and is_volume(layer)]
    if not volumes:
        return None
    top = volumes[-1]
    return length_in(grid_of(top).unit, viewer.dims.point[-3] / world_factors(viewer, top)[-3], top.units[-3])


class Live:
    """While `solving.live` is on, keeps a run going. Of a large volume it solves the slices in view."""

    def __init__(self, solving: Solving) -> None:
        self._session, self._data, self._solving = solving.session, solving.data, solving
        self._steering = Timer(solving.session.tasks, _STEER_EVERY, self._steer)
        self._following = Timer(solving.session.tasks, _SETTLED_AFTER, self._follow_slider)
        for signal in (solving.live.changed, solving.settings.changed, solving.data.changed):
            signal.connect(self._update)
        solving.session.view_changed.connect(self._on_view)

    def _update(self) -> None:
        if not self._solving.live.value:
            self._steering.stop()
        elif not self._steering.active:
            self._steering.start()

    def _steer(self) -> None:
        run, source = self._solving.run, self._data.source
        if run is None or source is None or (run.source is source and _is_large(source.ready)):
            self._cut()
        else:
            with self._solving.activity.reporting():
                settings = self._solving.settings.value
                self._solving.activity.clear()
                run.steer(settings)

    def _on_view(self) -> None:
        if self._solving.live.value:
            self._following.start()

    def _follow_slider(self) -> None:
        run, height = self._solving.sliced_run, height_in_view(self._session)
        part = run.source if run is not None else None
        is_elsewhere = isinstance(part, SliceSource) and height is not None and not part.centres_on(height)
        if is_elsewhere and self._solving.live.value:
            self._cut()

    def _cut(self) -> None:
        source, height = self._data.source, height_in_view(self._session)
        if source is not None:
            self._solving.activity.start("Setting up", lambda: _part_to_tune(source, height), self._tune)

    def _tune(self, source: DataSource) -> None:
        solving, run = self._solving, self._solving.run
        if source.whole is not self._data.source or not self._solving.live.value:
            return
        with solving.activity.reporting():
            if run is not None and _slices_of(run.source) == _slices_of(source):
                run.steer(solving.settings.value)
                return
            replaced, tuned = solving.sliced_run, solving.new_run(source)
            if run is not None:
                tuned.job.follow(run.job)  # other slices are no reason to search again
            tuned.resume()
            if replaced is not None and replaced in self._session.runs:
                self._session.drop(replaced)


def _slices_of(source: DataSource) -> range | None:
    return source.slices if isinstance(source, SliceSource) else None


def _is_large(measurement: Measurement | None) -> bool:
    return measurement is None or math.prod(measurement.volume_shape) > LARGE


def _part_to_tune(source: DataSource, height: float | None) -> DataSource:
    is_large = math.prod(source.volume_shape()) > LARGE
    return slices_around(source, height, SLICES) if is_large else source
