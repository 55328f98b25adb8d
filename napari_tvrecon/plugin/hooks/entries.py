"""The entries of the Plugins menu. Each opens the workbench, and all but the first lead to a page of it."""

from collections.abc import Callable
from typing import Any

from napari import Viewer
from qtpy.QtCore import QEvent, QTimer
from qtpy.QtWidgets import QDockWidget, QWidget

from ..private import main_window, unwrapped
from .waiting import bring_up


class Signpost(QWidget):
    """napari gives each entry a dock. This one's stays hidden, and showing it leads to the workbench."""

    def __init__(
        self, viewer: Viewer, place: str | None, then: Callable[[Any], object] | None = None
    ) -> None:
        super().__init__()
        self._viewer, self._place, self._then = unwrapped(viewer), place, then
        self._lead()

    def changeEvent(self, event: Any) -> None:
        if event.type() == QEvent.Type.ParentChange and isinstance(dock := self.parent(), QDockWidget):
            dock.hide()  # before it can take room from the workbench

    def showEvent(self, event: Any) -> None:
        QTimer.singleShot(0, self._step_aside)

    def _step_aside(self) -> None:
        if main_window(self._viewer) is not None and isinstance(dock := self.parent(), QDockWidget):
            dock.hide()
            self._lead()

    def _lead(self) -> None:
        workbench = bring_up(self._viewer)
        if workbench is not None and self._place is not None:
            workbench.bench.place.value = self._place
            if self._then is not None:
                self._then(workbench.page(self._place))


def _entry(place: str | None, then: Callable[[Any], object] | None = None) -> type[QWidget]:
    class Entry(Signpost):
        def __init__(self, napari_viewer: Viewer) -> None:
            super().__init__(napari_viewer, place, then)

    return Entry


workbench = _entry(None)
phantom, projections, blur = _entry("Phantom"), _entry("Projections"), _entry("Blur")
prepare, reconstruct, convergence = _entry("Prepare"), _entry("Reconstruct"), _entry("Reconstruct")
sweep, compare, slabs = _entry("Sweep"), _entry("Compare"), _entry("Slabs")
slices = _entry("Look", lambda page: page.show_slices())
