"""The layer that shows a run's volume."""

import numpy as np
from napari import Viewer
from napari.layers import Image, Layer

from ...measurement import Measurement
from ..layers import OURS, bring_forward, contrast_of, placement

_DRIFT = 0.1  # of the contrast range; smaller changes would only flicker


class VolumeDisplay:
    """Adds its layer at the first frame. The contrast follows the volume until the user sets their own."""

    def __init__(self, viewer: Viewer, name: str, data_layer: Layer) -> None:
        self._viewer = viewer
        self._name = name
        self._data_layer = data_layer
        self._limits = (0.0, 1.0)
        self.layer: Image | None = None

    @property
    def reusable(self) -> bool:
        """Whether the next run may draw here. Renaming a layer keeps it."""
        return self.layer is not None and self.layer in self._viewer.layers and self.layer.name == self._name

    def show(self, volume: np.ndarray, measurement: Measurement, origin: tuple[float, ...] | None) -> None:
        if self.layer is None:
            self._limits = contrast_of(volume if measurement.truth is None else measurement.truth)
            self.layer = Image(
                volume,
                name=self._name,
                rgb=False,
                contrast_limits=self._limits,
                metadata={OURS: True},
                **placement(measurement, origin),
            )
            self._data_layer.visible = False
            self._viewer.add_layer(self.layer)
            self._name = self.layer.name
            bring_forward(self._viewer, self.layer)
            return
        self.layer.data = volume
        if measurement.truth is None and tuple(self.layer.contrast_limits) == self._limits:
            self._follow(self.layer, contrast_of(volume))

    def reveal(self) -> None:
        """Make sure that a layer drawn before can be seen, leaving the user's view of it alone if it can."""
        if self.layer is not None and not self.layer.visible:
            bring_forward(self._viewer, self.layer)

    def widen_slider(self) -> None:
        """Let the contrast slider reach every value of the volume."""
        if self.layer is not None:
            low, high = self.layer.contrast_limits_range
            volume = self.layer.data
            self.layer.contrast_limits_range = min(low, float(volume.min())), max(high, float(volume.max()))

    def _follow(self, layer: Image, limits: tuple[float, float]) -> None:
        if np.abs(np.subtract(limits, self._limits)).max() > _DRIFT * (limits[1] - limits[0]):
            layer.contrast_limits = self._limits = limits
