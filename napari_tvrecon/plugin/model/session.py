"""The runs and tasks of one viewer."""

from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer
from psygnal import Signal, SignalInstance

from ...job.settings import SolveSettings
from ...job.sources import DataSource, SliceSource
from ..layers import bring_forward, source_of
from ..private import is_closing
from .display import VolumeDisplay
from .run import Run
from .tasks import EventLoop, Tasks

# Runs whose layer a later run has taken over are remembered up to these limits.
MOST_EARLIER_RUNS = 20
MOST_EARLIER_BYTES = 512 * 2**20


class Session:
    """The runs and background tasks of a viewer, and those of its events that matter to them."""

    run_changed = Signal(object)  # a run has a new frame or phase
    current_changed = Signal()  # `current` is another run, or has a new frame or phase
    layers_changed = Signal()  # a layer came, went, was renamed or has new metadata
    layer_added = Signal(object)  # after `layers_changed`
    layer_selected = Signal(object)
    view_changed = Signal()  # a slider moved, or a layer's contrast
    theme_changed = Signal()
    closed = Signal()

    def __init__(self, viewer: ViewerModel, loop: EventLoop) -> None:
        self.viewer = viewer
        self.tasks = Tasks(loop)
        self.runs: list[Run] = []  # oldest first
        self.current: Run | None = None  # the run that plots and slices show
        viewer.layers.events.inserted.connect(self._on_inserted)
        viewer.layers.events.removed.connect(self._on_removed)
        viewer.layers.events.connect(self._on_layer_event)
        viewer.layers.selection.events.active.connect(self._on_selected)
        viewer.dims.events.point.connect(lambda: self.view_changed.emit())
        viewer.events.theme.connect(lambda: self.theme_changed.emit())

    def close(self) -> None:
        """End all work and fall silent, since the widgets that listen are going."""
        self.tasks.close()
        self.closed.emit()
        for signal in vars(self).values():
            if isinstance(signal, SignalInstance):
                signal.disconnect()

    def new_run(self, data_layer: Layer, source: DataSource, settings: SolveSettings) -> Run:
        """A run that waits for `resume`. It takes over the layer of the last one on this source."""
        related = [run for run in self.runs if run.source.whole is source.whole]
        in_view = any(run.layer is not None and run.layer.visible for run in related)
        display = None
        for run in self.runs:
            if run.data_layer is data_layer and run.active:
                run.stop()
            if run in related and type(run.source) is type(source) and run.display and run.display.reusable:
                display = run.retire()
        name = f"TV of {data_layer.name}" + ("" if source is source.whole else ", a few slices")
        display = display or VolumeDisplay(self.viewer, name, data_layer)
        display.heights = source.heights if isinstance(source, SliceSource) else None
        display.begin(keep_view=in_view)
        run = Run(self.tasks, data_layer, source, settings, display)
        run.changed.connect(self._on_run_changed)
        self.runs.append(run)
        self._forget_old_runs()
        self.current = run  # announced when it starts
        return run

    def latest_run(self, data_layer: Layer | None) -> Run | None:
        return next((run for run in reversed(self.runs) if run.data_layer is data_layer), None)

    def run_of(self, layer: Layer | None) -> Run | None:
        """The run that draws in this layer."""
        return next((run for run in self.runs if run.layer is layer and layer is not None), None)

    def set_current(self, run: Run | None) -> None:
        if run is not self.current:
            self.current = run
            self.current_changed.emit()

    def drop(self, run: Run) -> None:
        """Stop a run and forget it. Its layer stays as it is."""
        run.retire()
        self.runs.remove(run)
        if run is self.current:
            self.set_current(None)

    def _forget_old_runs(self) -> None:
        kept = size = 0
        for run in self.runs[-2::-1]:
            if run.frame is None and not run.active:
                self.drop(run)
            elif run.frame is not None and run.display is None:
                kept, size = kept + 1, size + run.frame.state.volume.nbytes
                if kept > MOST_EARLIER_RUNS or size > MOST_EARLIER_BYTES:
                    self.drop(run)

    def _on_run_changed(self, run: Run) -> None:
        self.run_changed.emit(run)
        if run is self.current:
            self.current_changed.emit()

    def _on_inserted(self, event: Any) -> None:
        if source_of(event.value) is not None:
            bring_forward(self.viewer, event.value)
        self.layers_changed.emit()
        self.layer_added.emit(event.value)

    def _on_removed(self, event: Any) -> None:
        if is_closing(self.viewer):
            self.tasks.cancel_all()  # so that runs are kept, as they are when the window's button closes it
        for run in list(self.runs):
            if event.value is run.layer or event.value is run.data_layer:
                self.drop(run)
        self.layers_changed.emit()

    def _on_layer_event(self, event: Any) -> None:
        if event.type in ("name", "metadata"):
            self.layers_changed.emit()
        elif event.type == "contrast_limits":
            self.view_changed.emit()

    def _on_selected(self, event: Any) -> None:
        if event.value is not None:
            self.set_current(self.run_of(event.value) or self.current)
            self.layer_selected.emit(event.value)
