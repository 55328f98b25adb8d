"""A job in slabs as the window sees it."""

from collections.abc import Iterator
from contextlib import closing

from napari.layers import Image
from psygnal import Signal

from ....job.events import SlabProgress
from ....job.slabs import SlabJob
from ...layers import LayerData, add_layer, bring_forward
from ..activity import TICK, unless_compiling
from ..output_layer import OUTPUT, output_layer
from ..session import Session
from ..tasks import Timer, for_window, notify

_REDRAW_EVERY = 0.5  # seconds; slabs that finish within this time are drawn together


class SlabRun:
    """Starts at once, and fills a layer in as slabs finish. For use on the GUI thread."""

    changed = Signal()

    def __init__(self, session: Session, job: SlabJob) -> None:
        self.job = job
        self.progress = SlabProgress()
        self.error: Exception | None = None
        self.layer: Image | None = None
        self.active = True
        self._viewer = session.viewer
        self._redraw = Timer(session.tasks, _REDRAW_EVERY, self._refresh)
        self.task = session.tasks.start(
            lambda: _reports(job),
            on_item=self._report,
            on_error=self._fail,
            on_end=self._end,
        )
        self._tick = Timer(session.tasks, TICK, self._on_tick)
        self._tick.start()

    @property
    def fraction(self) -> float:
        if not self.progress.slabs and (phase := self.task.status) is not None:
            return phase.fraction or 0.0
        return self.progress.finished / max(self.progress.slabs, 1)

    @property
    def status(self) -> str:
        progress, verdict = self.progress, self.job.verdict
        if self.error is not None:
            return for_window(self.error)
        if verdict is not None and not self.active:
            count = f"{progress.slabs} slab{'s' * (progress.slabs > 1)}"
            ending = f"No usable result in {count}." if verdict.failed else f"Finished {count}."
            return for_window(" ".join([ending, *verdict.notes]))
        if not self.active:
            return (
                f"Stopped. {progress.finished} of {progress.slabs} slabs are kept; start again to carry on."
            )
        if self.task.cancelled:
            return "Stopping…"
        return unless_compiling(str(progress) if progress.slabs else f"{self.task.status or 'Setting up'}…")

    def stop(self) -> None:
        self.task.cancel()
        self.changed.emit()

    def _on_tick(self) -> None:
        if self.active:
            self._tick.start()
            self.changed.emit()

    def _report(self, item: SlabProgress | LayerData) -> None:
        if not isinstance(item, SlabProgress):
            self._show(item)
            return
        if item.finished != self.progress.finished and not self._redraw.active:
            self._redraw.start()
        self.progress = item
        self.changed.emit()

    def _show(self, layer_data: LayerData) -> None:
        options = layer_data[1]
        if self.layer is not None:
            self.layer.contrast_limits_range = self.layer.contrast_limits = options["contrast_limits"]
            return
        for earlier in list(self._viewer.layers):
            if earlier.metadata.get(OUTPUT) == options["metadata"][OUTPUT]:
                self._viewer.layers.remove(earlier)
        self.layer = add_layer(self._viewer, layer_data)
        bring_forward(self._viewer, self.layer)

    def _refresh(self) -> None:
        if self.layer is not None and self.layer in self._viewer.layers:
            self.layer.refresh()

    def _fail(self, error: Exception) -> None:
        self.error = error
        notify(error)

    def _end(self) -> None:
        self.active = False
        self._redraw.stop()
        self._refresh()
        self.changed.emit()


def _reports(job: SlabJob) -> Iterator[SlabProgress | LayerData]:
    """Progress, and the layer: once the output exists, and again for the contrast of its first slab."""
    shown = -1
    with closing(job.events()) as events:
        for progress in (event for event in events if isinstance(event, SlabProgress)):
            if progress.slabs and shown < min(progress.finished, 1):
                shown = progress.finished
                levels, options, kind = output_layer(job.path)
                yield levels, options | {"translate": job.source.grid().origin}, kind
            yield progress
