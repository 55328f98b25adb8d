"""A job in slabs as the window sees it."""

from collections.abc import Iterator
from contextlib import closing

from napari.layers import Image

from ....common.notes import counted
from ....job.events import SlabProgress
from ....job.slabs import SlabJob
from ...layers import LayerData, present
from ..activity import Activity
from ..output_layer import OUTPUT, output_layer
from ..session import Session
from ..tasks import Timer

_REDRAW_EVERY = 0.5  # seconds; slabs that finish within this time are drawn together


class SlabRun:
    """Starts at once, and fills a layer in as slabs finish. For use on the GUI thread."""

    def __init__(self, session: Session, job: SlabJob, activity: Activity) -> None:
        self.job, self._activity, self._viewer = job, activity, session.viewer
        self.progress = SlabProgress()
        self.layer: Image | None = None
        self._redraw = Timer(session.tasks, _REDRAW_EVERY, self._refresh)
        activity.start("Setting up", lambda: _reports(job), self._finish, on_item=self._report)

    def _report(self, item: SlabProgress | LayerData) -> None:
        if not isinstance(item, SlabProgress):
            self._show(item)
        elif item.slabs:
            if item.finished != self.progress.finished and not self._redraw.active:
                self._redraw.start()
            self.progress, activity = item, self._activity
            activity.doing, activity.done = str(item), item.finished / item.slabs
            activity.if_stopped = f"Stopped. {item.finished} of {item.slabs} done; start again to carry on."
            activity.changed.emit()

    def _finish(self, _: None) -> None:
        self._refresh()
        count, verdict = counted(self.progress.slabs, "slab"), self.job.verdict
        ending = f"No usable result in {count}." if self.job.has_failed else f"Finished {count}."
        self._activity.say(" ".join([ending, *(verdict.notes if verdict else ())]))

    def _show(self, layer_data: LayerData) -> None:
        options = layer_data[1]
        if self.layer is not None:
            self.layer.contrast_limits_range = self.layer.contrast_limits = options["contrast_limits"]
            return
        same = (it for it in self._viewer.layers if it.metadata.get(OUTPUT) == self.job.path.resolve())
        self.layer = present(self._viewer, layer_data, next(same, None))

    def _refresh(self) -> None:
        if self.layer is not None and self.layer in self._viewer.layers:
            self.layer.refresh()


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
