"""One reconstruction as the window sees it."""

from collections.abc import Iterator
from enum import Enum, auto

import numpy as np
from napari.layers import Image, Layer
from napari.utils.notifications import show_warning
from psygnal import Signal

from ...inverse.measurement import Measurement
from ...inverse.solvers import State
from ...job.saving import SavedRun
from ...job.settings import SolveSettings
from ..source import DataSource
from .display import VolumeDisplay
from .keeper import Keeper
from .loop import Ending, Frame, RunLoop
from .pacing import Pacer
from .tasks import Tasks, notify


class Phase(Enum):
    PREPARING = auto()
    RUNNING = auto()
    PAUSED = auto()
    STOPPING = auto()
    ENDED = auto()


class Run:
    """Joins a loop in a worker thread to a layer. For use on the GUI thread.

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
        self.data_layer = data_layer
        self.source = source
        self.display: VolumeDisplay | None = display  # None once a later run has taken the layer over
        self.loop = RunLoop(source, settings)
        self.frame: Frame | None = None  # the newest that was shown
        self.volume: np.ndarray | None = None  # the newest picture, which may be from before the first frame
        self.error: Exception | None = None
        self.active = False
        self._tasks = tasks
        self._pacer = Pacer(tasks, self.loop.want_frame)
        self._every_frame = False
        self._name = data_layer.name
        self._keeper = Keeper(self._name, lambda text: tasks.post(lambda: show_warning(text)))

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
        if self.loop.stopping:
            return Phase.STOPPING
        if self.frame is None:
            return Phase.PREPARING
        return Phase.PAUSED if self.loop.paused else Phase.RUNNING

    def pause(self) -> None:
        self.loop.pause()
        self.changed.emit(self)

    def resume(self, settings: SolveSettings | None = None) -> None:
        self.loop.steer(settings or self.loop.settings)
        self.loop.resume()
        self._go()

    def step(self, settings: SolveSettings | None = None) -> None:
        self.loop.steer(settings or self.loop.settings)
        if not self.active:
            self.loop.pause()
        self.loop.step()
        self._go()

    def stop(self) -> None:
        self.loop.stop()
        self.changed.emit(self)

    def steer(self, settings: SolveSettings) -> None:
        """Change the problem or the solver without losing the volume. A paused run stays paused."""
        if settings == self.loop.settings:
            return
        self.loop.steer(settings)
        self._pacer.hurry()
        if not self.active:
            self.resume()

    def retire(self) -> VolumeDisplay | None:
        """Stop, give up the layer, and keep only the volume and the record."""
        display, self.display = self.display, None
        self.stop()
        self.loop.release()
        return display

    def show_every_iteration(self, every: bool) -> None:
        self._every_frame = every
        self.loop.wait_for_frames(every)
        self._pacer.hurry()

    def snapshot(self, state: State) -> SavedRun:
        """The run up to one of its states, for a run file. Any thread may ask."""
        source, record = self.source, self.loop.record.until(state.iteration)
        asked = record.legs[-1].requested
        posed = source.load_for(asked), asked, self._name
        return SavedRun(*posed, state, record, source.recipe, source.inputs, source.origin)

    def restore(self, saved: SavedRun, layer: Image) -> None:
        """Stand where a saved run stood, with its volume in this layer."""
        assert saved.state is not None and self.display is not None
        self.changed.emit(self)
        leg = saved.record.legs[-1]
        is_spent = saved.state.iteration - leg.start >= leg.settings.max_iter
        self.loop.ending = (
            Ending.CONVERGED if saved.state.converged else Ending.LIMIT if is_spent else Ending.STOPPED
        )
        self.loop.record, self.loop.frame = saved.record, Frame(saved.state, leg)
        self.loop.poser.last = leg
        self.display.adopt(layer)
        self._show(self.loop.frame)
        self.display.widen_slider()

    def _frames(self) -> Iterator[Frame | np.ndarray]:
        """The worker's job: the loop, with checkpoints."""
        try:
            yield from self.loop.frames(lambda state: self._keeper.note(state, self.snapshot))
        finally:
            if self.loop.frame is not None:
                self._keeper.rest(self.loop.frame.state, self.snapshot)

    def _close(self) -> None:
        self._keeper.closing = True
        self.loop.stop()

    def _go(self) -> None:
        if not self.active:
            self.active, self.error = True, None
            self.loop.want_frame()
            self._tasks.start(
                self._frames,
                on_item=self._show,
                on_error=self._fail,
                on_end=self._end,
                on_cancel=self._close,
            )
        self.changed.emit(self)

    def _show(self, item: Frame | np.ndarray) -> None:
        outdated = isinstance(item, Frame) and item.leg.requested != self.loop.settings
        with self._pacer.drawing(hurried=self._every_frame or outdated):
            if isinstance(item, Frame):
                self.frame, item = item, item.state.volume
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
        overtaken = self.loop.steered or self.loop.ending is Ending.STOPPED
        if overtaken and not self.loop.stopping and self.error is None:
            self._go()
        if self.loop.frame is not None and self.loop.frame is not self.frame:
            self._show(self.loop.frame)
        else:
            self.changed.emit(self)
        if self.display is not None:
            self.display.widen_slider()
