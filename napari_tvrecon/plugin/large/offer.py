"""Bringing up the Slabs dock when a run does not fit."""

from typing import TYPE_CHECKING

from qtpy.QtCore import QObject

from ...memory import TooLargeError
from ..docks import open_widget
from ..runs.run import Run

if TYPE_CHECKING:
    from ..widgets.reconstruct import ReconstructWidget


class SlabOffer(QObject):
    def __init__(self, panel: "ReconstructWidget") -> None:
        super().__init__()
        self._panel = panel
        self._answered: Exception | None = None
        panel.session.run_changed.connect(self._on_run_changed)

    def _on_run_changed(self, run: Run) -> None:
        if (
            isinstance(run.error, TooLargeError)
            and run.error is not self._answered
            and run is self._panel.run
        ):
            self._answered = run.error
            open_widget(self._panel.viewer, "Slabs", tab_of="Convergence")
