"""The Slices dock: three linked orthogonal slices and a line profile."""

from typing import Any

import numpy as np
from napari import Viewer
from qtpy.QtWidgets import QLabel

from ..layers import contrast_of, voxel_in_view
from ..parts.choices import choice
from ..parts.panel import explain, row
from ..parts.plots import Plot, pen
from ..parts.run_view import RunView
from ..parts.theme import Palette
from ..runs.run import Run
from .slice_view import SliceView

_SHOWN = {"result": "Result", "truth": "Truth", "difference": "Difference"}
_AXES = "zyx"


class SlicesWidget(RunView):
    """Follows the current run. The crosshair's z is the viewer's slice."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.shown = choice(_SHOWN)
        explain(self.shown, "In a simulation: the true volume, or the result minus it (red is too high).")
        self.along = choice({axis: f"Profile along {_AXES[axis]}" for axis in (2, 1, 0)})
        explain(self.along, "The line through the crosshair that is plotted. The truth is dashed.")
        self.readout = QLabel()
        self.position = [0, 0, 0]  # a 2D image is one slice
        self._shape: tuple[int, ...] = ()

        self.views = [SliceView(down, across) for down, across in ((1, 2), (1, 0), (0, 2))]
        for view, cell in zip(self.views, ((0, 0), (0, 1), (1, 0)), strict=True):
            self.canvas.addItem(view, *cell)
            view.setPreferredSize(100, 100)
            view.pointed.connect(self.move_crosshair)
        self.plot = Plot()
        self.plot.setMouseEnabled(False, False)
        self.plot.hideButtons()
        self.canvas.addItem(self.plot, 1, 1)
        self.canvas.ci.setSpacing(3)
        self.plot.setPreferredSize(100, 100)
        self.true_profile, self.profile = self.plot.plot(), self.plot.plot(antialias=True)

        self.shown.native.currentIndexChanged.connect(self.refresh)
        self.along.native.currentIndexChanged.connect(self.refresh)
        self.session.view_changed.connect(self.refresh)
        self.assemble(row(self.shown, self.along), self.readout)

    def move_crosshair(self, indices: dict[int, int]) -> None:
        """Put the crosshair at these indices, by axis."""
        run = self.session.current
        if run is None or run.frame is None or not self._shape:
            return
        for axis, index in indices.items():
            self.position[axis] = int(np.clip(index, 0, self._shape[axis] - 1))
        if run.layer is not None:
            ndim, dims = run.layer.ndim, self.viewer.dims
            dims.set_point(range(dims.ndim - ndim, dims.ndim), run.layer.data_to_world(self.position[-ndim:]))
        self.refresh()

    def restyle(self, colors: Palette) -> None:
        self.plot.restyle(colors)
        self.profile.setPen(pen(colors.curves[0]))
        self.true_profile.setPen(pen(colors.curves[1], dashed=True))

    def draw(self) -> None:
        run = self.session.current
        if run is None or run.frame is None or run.measurement is None:
            self.canvas.ci.hide()
            self.readout.setText("Slices appear here when you reconstruct.")
            return
        self.canvas.ci.show()
        volume = _as_3d(run.frame.state.volume)
        truth = None if run.measurement.truth is None else _as_3d(run.measurement.truth)
        self._locate(run, volume.shape)
        self.shown.enabled = truth is not None
        if truth is None:
            self.shown.value = "result"

        def cut(*free: int) -> tuple[np.ndarray, Any]:
            index = tuple(slice(None) if axis in free else at for axis, at in enumerate(self.position))
            return volume[index], None if truth is None else truth[index]

        limits = run.layer.contrast_limits if run.layer is not None else contrast_of(volume)
        sides = (run.measurement.voxel_size[0], *run.measurement.voxel_size)[-3:]
        difference = self.shown.value == "difference"
        reach = (limits[1] - limits[0]) / 4
        for view in self.views:
            plane, true_plane = cut(view.down, view.across)
            if self.shown.value != "result":
                plane = plane - true_plane if difference else true_plane
            view.setVisible(len(volume) > 1 or view is self.views[0])
            view.show_plane(
                plane, (-reach, reach) if difference else limits, difference, sides, self.position
            )

        line, true_line = cut(self.along.value)
        self.profile.setData(line - true_line if difference else line)
        self.true_profile.setData([] if truth is None or difference else true_line)
        value, true_value = cut()
        place = ", ".join(f"{name} {at}" for name, at in zip(_AXES, self.position, strict=True))
        known = "" if truth is None else f" (truth {true_value:.3g})"
        self.readout.setText(f"{place}:  {value:.3g}{known}")

    def _locate(self, run: Run, shape: tuple[int, ...]) -> None:
        if shape != self._shape:
            self._shape, self.position = shape, [side // 2 for side in shape]
        if run.layer is not None and run.layer in self.viewer.layers:
            in_view = voxel_in_view(self.viewer, run.layer)
            self.position[-len(in_view) :] = in_view


def _as_3d(volume: np.ndarray) -> np.ndarray:
    return volume if volume.ndim == 3 else volume[None]
