"""The Live switch of the Reconstruct dock."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from magicgui.widgets import CheckBox
from qtpy.QtCore import QObject, QTimer

from ..parts.panel import explain
from ..source import DataSource, slices_around
from ..tasks import Latest

if TYPE_CHECKING:
    from .reconstruct import ReconstructWidget

LARGE = 128**3  # voxels; a larger volume is tuned on a few slices
SLICES = 8
_STEER_EVERY = 80  # ms; the changes of a drag within this time count as one
_SETTLED_AFTER = 300  # ms without the viewer's slider moving


class LiveTuning(QObject):
    """While `switch` is on, keeps a run going that follows the panel's settings."""

    def __init__(self, panel: "ReconstructWidget") -> None:
        super().__init__()
        self.switch = CheckBox(text="Live")
        explain(
            self.switch,
            "Follow the settings as you change them, carrying on from the present volume. "
            "A large scan is tuned on a few slices around the one in view.",
        )
        self._panel = panel
        self._cutting = Latest(panel.session.tasks)
        self._steering = self._timer(_STEER_EVERY, self._steer)
        self._following = self._timer(_SETTLED_AFTER, self._follow_slider)
        self.switch.changed.connect(self.update)
        panel.fields.changed.connect(self.update)
        panel.session.view_changed.connect(self._on_view)

    def update(self) -> None:
        if not self.switch.value:
            self._steering.stop()
            self._cutting.cancel()
        elif not self._steering.isActive():
            self._steering.start()

    def _timer(self, milliseconds: int, action: Callable[[], None]) -> QTimer:
        timer = QTimer(self)
        timer.setSingleShot(True)
        timer.setInterval(milliseconds)
        timer.timeout.connect(action)
        return timer

    def _steer(self) -> None:
        if self._panel.sliced_run is None:
            self._cut()
        else:
            with self._panel.reporting():
                self._panel.sliced_run.steer(self._panel.fields.value)

    def _on_view(self) -> None:
        if self.switch.value:
            self._following.start()

    def _follow_slider(self) -> None:
        run, height = self._panel.sliced_run, self.height_in_view()
        if self.switch.value and run is not None and run.layer is not None and height is not None:
            bottom, top = run.layer.extent.world[:, 0]
            # The outer slices lack neighbours, so they differ most from those of the whole volume.
            if abs(height - (bottom + top) / 2) > (top - bottom) / 4:
                self._cut()

    def height_in_view(self) -> float | None:
        """The z of the viewer's slice. None while only projections show, whose slider counts views."""
        viewer = self._panel.viewer
        volumes = [
            layer for layer in viewer.layers if layer is not self._panel.data.value and layer.ndim >= 3
        ]
        return viewer.dims.point[-3] if any(layer.visible for layer in volumes) else None

    def _cut(self) -> None:
        source, height = self._panel.source, self.height_in_view()
        if source is not None:
            if source.ready is None:
                self._panel.status.setText("Reading and preparing the scan…")
            self._cutting.request(lambda: _part_to_tune(source, height), self._tune, self._panel.report)

    def _tune(self, source: DataSource) -> None:
        panel, run = self._panel, self._panel.run
        if source.whole is not panel.source:
            return
        with panel.reporting():
            if run is not None and run.source.origin == source.origin and type(run.source) is type(source):
                run.steer(panel.fields.value)
                return
            replaced = panel.sliced_run
            panel.new_run(source).resume()
            if replaced is not None and replaced in panel.session.runs:
                panel.session.drop(replaced)


def _part_to_tune(source: DataSource, height: float | None) -> DataSource:
    is_large = math.prod(source.volume_shape()) > LARGE
    return slices_around(source, height, SLICES) if is_large else source
