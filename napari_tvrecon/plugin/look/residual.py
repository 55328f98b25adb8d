"""Measured minus projected, as a layer. It shows what the model misses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.layers import Image

from ...common.memory import require_memory
from ...common.notes import percent
from ...inverse.measurement import Flaws, Measurement
from ..layers import DETECTOR, OURS, add_layer, as_shown, contrast_of, discard, placement, present, show_alone
from ..model.run import Run
from ..model.session import Session
from .contrast import BLUE_TO_RED

_MARKS = {"name": "yellow marks", "colors": [(1, 0.8, 0, 0), (1, 0.8, 0, 1)]}
_READING = (
    "It should look like noise. Red is where more was measured than the result explains, and blue less."
)


@dataclass(frozen=True)
class Residual:
    values: np.ndarray  # zero where the data have no weight
    summary: str
    title: str = "Residual"
    caption: str = "Measured minus projected"
    rejected: np.ndarray | None = None  # a mask, to lay over the values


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
    return Residual(values, f"{summary} {_READING}")


def flaws_of(flaws: Flaws) -> Residual:
    """What the detector's model has taken out of the data. Keep it off the GUI thread."""
    offsets = flaws.offsets + flaws.levels[:, None, None]
    summary = "Red is where the detector read too much, blue too little, and yellow where it is not believed."
    return Residual(
        offsets, summary, "Offsets", "What was taken out of the readings", flaws.rejected.view(np.uint8)
    )


class ResidualLayer:
    """One layer, made anew each time, and the way back to the result."""

    def __init__(self, session: Session) -> None:
        self._viewer = session.viewer
        self._left: tuple | None = None  # the result's layer, and how it was looked at
        self.layer: Image | None = None
        self.overlay: Image | None = None
        self.summary = ""  # of that layer

    @property
    def in_view(self) -> bool:
        return self.layer is not None and self.layer in self._viewer.layers and self.layer.visible

    def show(self, run: Run, residual: Residual) -> None:
        viewer, camera, measurement = self._viewer, self._viewer.scene.camera, run.measurement
        assert measurement is not None
        self._left = run.layer, viewer.dims.point, camera.center, camera.zoom
        values = np.atleast_2d(residual.values)
        options: dict[str, Any] = {"metadata": {OURS: True, DETECTOR: residual.caption}}
        if measurement.geometry is not None:
            values = as_shown(values)
            options |= {"units": measurement.unit and (measurement.unit,) * values.ndim}
            options |= {"scale": (measurement.voxel_size[-1],) * values.ndim}
        elif values.shape == measurement.volume_shape:
            values = measurement.trimmed(values)
            options = {"metadata": {OURS: True}, **placement(measurement, run.source.origin)}
        reach = max(map(abs, contrast_of(values)))
        options |= {"name": f"{residual.title} of {run.data_layer.name}", "rgb": False}
        discard(viewer, self.overlay)
        options |= {"colormap": BLUE_TO_RED, "contrast_limits": (-reach, reach)}
        self.layer, self.summary = present(viewer, (values, options, "image"), self.layer), residual.summary
        if residual.rejected is not None:
            options |= {"name": f"Rejected readings of {run.data_layer.name}", "contrast_limits": (0, 1)}
            options |= {"colormap": _MARKS, "metadata": dict(options["metadata"])}
            self.overlay = add_layer(viewer, (as_shown(residual.rejected), options, "image"))

    def leave(self) -> None:
        """Back to the result, as it was."""
        viewer, camera = self._viewer, self._viewer.scene.camera
        for layer in filter(None, (self.layer, self.overlay)):
            layer.visible = False
        if self._left is not None and self._left[0] in viewer.layers:
            result, point, camera.center, camera.zoom = self._left
            show_alone(viewer, result)
            viewer.layers.selection.active = result
            viewer.dims.set_point(
                range(viewer.dims.ndim - result.ndim, viewer.dims.ndim), point[-result.ndim :]
            )
