"""The widgets that napari knows. Each opens the workbench, and all but the first lead to a page of it."""

from typing import Any

from napari import Viewer
from qtpy.QtCore import QEvent, QTimer
from qtpy.QtWidgets import QDockWidget, QWidget

from ..private import main_window, unwrapped
from .waiting import bring_up


class Signpost(QWidget):
    """napari gives each entry a dock. This one's stays hidden, and showing it leads to the workbench."""

    place: str | None = None

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__()
        self._viewer = unwrapped(napari_viewer)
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
        if workbench is not None and self.place is not None:
            workbench.bench.place.value = self.place
            if self.place == "Look":  # the entry of that page is called Slices
                workbench.page("Look").show_slices()


def _entry(place: str | None) -> type[QWidget]:
    return type("Signpost", (Signpost,), {"place": place})


workbench = _entry(None)
phantom, projections, blur = _entry("Phantom"), _entry("Projections"), _entry("Blur")
prepare, reconstruct, convergence = _entry("Prepare"), _entry("Reconstruct"), _entry("Reconstruct")
sweep, compare, slabs = _entry("Sweep"), _entry("Compare"), _entry("Slabs")
slices = _entry("Look")
