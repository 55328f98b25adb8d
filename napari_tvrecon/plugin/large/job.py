"""A job in slabs as the window sees it."""

from collections.abc import Generator
from contextlib import closing
from pathlib import Path

from napari.layers import Image
from qtpy.QtCore import QObject, QTimer, Signal

from ...large import Progress, SlabSettings, Summary, solve_in_slabs
from ...settings import SolveSettings
from ..layers import LayerData, add_layer, bring_forward
from ..session import Session
from ..source import DataSource
from ..tasks import notify
from .layer import OUTPUT, output_layer

_REDRAW_EVERY = 500  # ms; slabs that finish within this time are drawn together


class SlabJob(QObject):
    """Starts at once, and fills a layer in as slabs finish. For use on the GUI thread."""

    changed = Signal()

    def __init__(
        self,
        session: Session,
        source: DataSource,
        settings: SolveSettings,
        output: Path,
        slabbing: SlabSettings,
        overwrite: bool,
    ) -> None:
        super().__init__()
        self.progress = Progress()
        self.notes: list[str] = []
        self.summary: Summary | None = None
        self.error: Exception | None = None
        self.layer: Image | None = None
        self.active = True
        self._viewer, self._origin = session.viewer, source.origin
        self._session = session
        self._redraw = QTimer(self)
        self._redraw.setSingleShot(True)
        self._redraw.setInterval(_REDRAW_EVERY)
        self._redraw.timeout.connect(self._refresh)
        self.task = session.tasks.start(
            lambda: _reports(source, settings, output, slabbing, overwrite),
            on_item=self._report,
            on_result=lambda summary: setattr(self, "summary", summary),
            on_error=self._fail,
            on_end=self._end,
        )

    def stop(self) -> None:
        self.task.cancel()
        self.changed.emit()

    def _report(self, item: Progress | LayerData) -> None:
        if not isinstance(item, Progress):
            self._show(item)
            return
        if item.finished != self.progress.finished and not self._redraw.isActive():
            self._redraw.start()
        self.progress = item
        self.notes += item.notes
        self.changed.emit()

    def _show(self, layer_data: LayerData) -> None:
        options = layer_data[1]
        if self.layer is not None:
            self.layer.contrast_limits_range = self.layer.contrast_limits = options["contrast_limits"]
            return
        for earlier in list(self._viewer.layers):
            if earlier.metadata.get(OUTPUT) == options["metadata"][OUTPUT]:
                self._viewer.layers.remove(earlier)
        options["translate"] = self._origin
        self.layer = add_layer(self._viewer, layer_data)
        bring_forward(self._viewer, self.layer)

    def _refresh(self) -> None:
        if self._session.is_open and self.layer is not None and self.layer in self._viewer.layers:
            self.layer.refresh()

    def _fail(self, error: Exception) -> None:
        self.error = error
        notify(error)

    def _end(self) -> None:
        self.active = False
        self._redraw.stop()
        self._refresh()
        self.changed.emit()


def _reports(
    source: DataSource, settings: SolveSettings, output: Path, slabbing: SlabSettings, overwrite: bool
) -> Generator[Progress | LayerData, None, Summary]:
    """Progress, and the layer: once the output exists, and again for the contrast of its first slab."""
    parts = source.slab_input
    if parts is None:
        raise ValueError(
            "Slabs are for scans that Prepare reads and for 3D images, and this data is neither."
        )
    shown = -1
    with closing(solve_in_slabs(parts, settings, output, slabbing, overwrite=overwrite)) as reports:
        while True:
            try:
                progress = next(reports)
            except StopIteration as end:
                return end.value
            if progress.slabs and shown < min(progress.finished, 1):
                shown = progress.finished
                yield output_layer(output)
            yield progress
