"""One reconstruction as the window sees it."""

import itertools
import time
from collections.abc import Iterator
from enum import Enum, auto

import numpy as np
from napari.layers import Image, Layer
from napari.utils.notifications import show_warning
from psygnal import Signal

from ...common.progress import Forecast
from ...inverse.measurement import Measurement
from ...job.events import Ending, Iterate
from ...job.job import Job
from ...job.saving import SavedRun
from ...job.settings import SolveSettings
from ...job.sources import DataSource
from .autosave import Autosave
from .display import VolumeDisplay
from .pacing import Pacer
from .playback import Playback
from .tasks import Tasks, notify

_numbers = itertools.count(1)


class Phase(Enum):
    PREPARING = auto()
    RUNNING = auto()
    PAUSED = auto()
    STOPPING = auto()
    ENDED = auto()


class Run:
    """Joins a job in a worker thread to a layer. For use on the GUI thread.

    A run that has ended keeps its volume and history, and `resume`, `step` and `steer` carry on from there.
    """

    changed = Signal(object)  # this run: its phase or its frame is new

    def __init__(
        self,
        tasks: Tasks,
        data_layer: Layer,
        source: DataSource,
        settings: SolveSettings,
        display: VolumeDisplay,
    ) -> None:
        self.data_layer, self.number = data_layer, next(_numbers)
        self.source = source
        self.display: VolumeDisplay | None = display  # None once a later run has taken the layer over
        self.job = Job(source, settings)
        self.job.name = data_layer.name
        self.playback = Playback(self.job)
        self.frame: Iterate | None = None  # the newest that was shown
        self.volume: np.ndarray | None = None  # the newest picture, which may be from before the first frame
        self.error: Exception | None = None
        self.active = False
        self._tasks, self._forecast, self._shown_at = tasks, Forecast(), 0.0
        self._pacer = Pacer(tasks, self.playback.want_frame)
        self._autosave = Autosave(self.job, lambda text: tasks.post(lambda: show_warning(text)))

    @property
    def layer(self) -> Image | None:
        return self.display.layer if self.display else None

    @property
    def measurement(self) -> Measurement | None:
        return self.source.ready

    @property
    def phase(self) -> Phase:
        if not self.active:
            return Phase.ENDED
        if self.job.is_stopping:
            return Phase.STOPPING
        if self.frame is None:
            return Phase.PREPARING
        return Phase.PAUSED if self.playback.paused else Phase.RUNNING

    def seconds_left(self) -> float | None:
        """Of a solve that is running. It goes down between frames, too."""
        assert self.frame is not None
        state, start = self.frame.state, self.frame.leg.start
        spent = state.seconds - (self.job.record.history.seconds[start - 1] if start else 0)
        self._forecast.left(spent, state.progress)
        return self._forecast.left(spent + time.monotonic() - self._shown_at, state.progress)

    def pause(self) -> None:
        self.playback.pause()
        self.changed.emit(self)

    def resume(self, settings: SolveSettings | None = None) -> None:
        self.job.steer(settings or self.job.settings)
        self.playback.resume()
        self._shown_at = time.monotonic()  # a pause takes none of the solver's time
        self._go()

    def step(self, settings: SolveSettings | None = None) -> None:
        self.job.steer(settings or self.job.settings)
        if not self.active:
            self.playback.pause()
        self.playback.step()
        self._go()

    def stop(self) -> None:
        self.playback.stop()
        self.changed.emit(self)

    def steer(self, settings: SolveSettings) -> None:
        """Change the problem or the solver without losing the volume. A paused run stays paused."""
        if settings == self.job.settings:
            return
        self.job.steer(settings)
        self._pacer.hurry()
        if not self.active:
            self.resume()

    def retire(self) -> VolumeDisplay | None:
        """Stop, give up the layer, and keep only the volume and the record."""
        display, self.display = self.display, None
        self.stop()
        self._release()
        return display

    def show_every_iteration(self, every: bool) -> None:
        self.playback.wait_for_frames(every)
        self._pacer.hurry()

    def restore(self, saved: SavedRun) -> None:
        """Stand where a saved run stood."""
        assert saved.state is not None and self.display is not None
        self.changed.emit(self)
        self.job.resume(saved)
        self.job.settled, self.playback.frame = saved.record.legs[-1], self.job.iterate
        assert self.playback.frame is not None
        self._show(self.playback.frame)
        self.display.widen_slider()

    def _frames(self) -> Iterator[Iterate | np.ndarray]:
        """For the worker."""
        try:
            yield from self.playback.frames(self._autosave.note)
        finally:
            self._autosave.rest()

    def _close(self) -> None:
        self._autosave.closing = True
        self.playback.stop()

    def _go(self) -> None:
        if not self.active:
            self.active, self.error = True, None
            self.playback.want_frame()
            self._tasks.start(
                self._frames,
                on_item=self._show,
                on_error=self._fail,
                on_end=self._end,
                on_cancel=self._close,
            )
        self.changed.emit(self)

    def _show(self, item: Iterate | np.ndarray) -> None:
        outdated = isinstance(item, Iterate) and item.leg.requested != self.job.settings
        with self._pacer.drawing(hurried=self.playback.every_frame or outdated):
            if isinstance(item, Iterate):
                if self.frame is None or item.leg is not self.frame.leg:
                    self._forecast = Forecast()
                self.frame, item, self._shown_at = item, item.state.volume, time.monotonic()
            self.volume = item
            if self.display is not None and self.measurement is not None:
                self.display.show(item, self.measurement, self.source.origin)
            self.changed.emit(self)

    def _fail(self, error: Exception) -> None:
        notify(error)
        self.error = error

    def _end(self) -> None:
        self.active = False
        # A request can arrive just as the worker finishes.
        overtaken = self.job.is_steered or self.job.ending is Ending.STOPPED
        if overtaken and not self.job.is_stopping and self.error is None:
            self._go()
        if self.playback.frame is not None and self.playback.frame is not self.frame:
            self._show(self.playback.frame)
        else:
            self.changed.emit(self)
        if self.display is not None:
            self.display.widen_slider()
        else:
            self._release()

    def _release(self) -> None:
        self.job.release()
        if not self.active:
            self.job.iterate = self.playback.frame  # the same values, without the solver's arrays
