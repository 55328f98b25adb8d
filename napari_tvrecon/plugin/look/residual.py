"""Measured minus projected, as a layer. It shows what the model misses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.layers import Image

from ...common.memory import require_memory
from ...common.notes import percent
from ...inverse.measurement import Measurement
from ..layers import DETECTOR, OURS, as_shown, contrast_of, placement, present, show_alone
from ..model.run import Run
from ..model.session import Session
from .contrast import BLUE_TO_RED


@dataclass(frozen=True)
class Residual:
    values: np.ndarray  # zero where the data have no weight
    summary: str


def residual_of(measurement: Measurement, volume: np.ndarray) -> Residual:
    """Keep it off the GUI thread."""
    require_memory(2 * measurement.data.nbytes, "The residual", "Bin the data, or use fewer views.")
    values = measurement.operator.forward(volume)
    data = measurement.data.reshape(values.shape)
    np.subtract(data, values, out=values)
    used = np.broadcast_to(True if measurement.weights is None else measurement.weights > 0, values.shape)
    values[~used] = 0
    size, whole = (np.sqrt(np.mean(np.square(part), where=used, dtype=float)) for part in (values, data))
    summary = f"Its typical size is {size:.3g}, which is {percent(size / (whole or 1))} of the data."
    if measurement.noise_sigma:
        summary += f" That is {size / measurement.noise_sigma:.2f} times the noise; about 1 is good."
    return Residual(values, summary)


class ResidualLayer:
    """One layer, made anew each time, and the way back to the result."""

    def __init__(self, session: Session) -> None:
        self._viewer = session.viewer
        self._left: tuple | None = None  # the result's layer, and how it was looked at
        self.layer: Image | None = None
        self.summary = ""  # of that layer

    @property
    def in_view(self) -> bool:
        return self.layer is not None and self.layer in self._viewer.layers and self.layer.visible

    def show(self, run: Run, residual: Residual) -> None:
        viewer, camera, measurement = self._viewer, self._viewer.scene.camera, run.measurement
        assert measurement is not None
        self._left = run.layer, viewer.dims.point, camera.center, camera.zoom
        values = np.atleast_2d(residual.values)
        options: dict[str, Any] = {"metadata": {OURS: True, DETECTOR: True}}
        if measurement.geometry is not None:
            values = as_shown(values)
            options |= {"units": measurement.unit and (measurement.unit,) * values.ndim}
            options |= {"scale": (measurement.voxel_size[-1],) * values.ndim}
        elif values.shape == measurement.volume_shape:
            values = measurement.trimmed(values)
            options = {"metadata": {OURS: True}, **placement(measurement, run.source.origin)}
        reach = max(map(abs, contrast_of(values)))
        options |= {"name": f"Residual of {run.data_layer.name}", "rgb": False}
        options |= {"colormap": BLUE_TO_RED, "contrast_limits": (-reach, reach)}
        self.layer, self.summary = present(viewer, (values, options, "image"), self.layer), residual.summary

    def leave(self) -> None:
        """Back to the result, as it was."""
        viewer, camera = self._viewer, self._viewer.scene.camera
        if self.layer is not None:
            self.layer.visible = False
        if self._left is not None and self._left[0] in viewer.layers:
            result, point, camera.center, camera.zoom = self._left
            show_alone(viewer, result)
            viewer.layers.selection.active = result
            viewer.dims.set_point(
                range(viewer.dims.ndim - result.ndim, viewer.dims.ndim), point[-result.ndim :]
            )
