"""The layer that shows a run's volume."""

from collections.abc import Callable

import numpy as np
from napari import Viewer
from napari.layers import Image, Layer

from ...measurement import Measurement
from ..layers import OURS, bring_forward, contrast_of, is_in_view, placement, rendering_of, show_alone

_DRIFT = 0.1  # of the contrast range; smaller changes would only flicker


class VolumeDisplay:
    """Adds its layer at the first frame. The contrast follows the volume until the user sets their own."""

    def __init__(self, viewer: Viewer, name: str, data_layer: Layer) -> None:
        self._viewer = viewer
        self._name = name
        self._data_layer = data_layer
        self._limits = (0.0, 1.0)
        self._origin: tuple[float, ...] | None = None
        self._reveal: Callable[[Viewer, Layer], None] | None = None
        self.layer: Image | None = None

    @property
    def reusable(self) -> bool:
        """Whether the next run may draw here. Renaming a layer keeps it."""
        return self.layer is not None and self.layer in self._viewer.layers and self.layer.name == self._name

    def begin(self, *, keep_view: bool) -> None:
        """Have the next frame bring the layer into view, if need be with the user's slice and zoom kept."""
        self._reveal = show_alone if keep_view else bring_forward

    def adopt(self, layer: Image, origin: tuple[float, ...] | None) -> None:
        """Draw in a layer that is in the viewer already."""
        self.layer, self._name, self._origin = layer, layer.name, origin
        self._limits = tuple(layer.contrast_limits)

    def show(self, volume: np.ndarray, measurement: Measurement, origin: tuple[float, ...] | None) -> None:
        if self.layer is None:
            self._limits = contrast_of(volume if measurement.truth is None else measurement.truth)
            self.layer = Image(
                volume,
                name=self._name,
                rgb=False,
                contrast_limits=self._limits,
                rendering=rendering_of(measurement),
                metadata={OURS: True},
                **placement(measurement, origin),
            )
            self._data_layer.visible = False
            self._viewer.add_layer(self.layer)
            self._name = self.layer.name
            if not is_in_view(self._viewer, self.layer):
                self._reveal = bring_forward
        else:
            self.layer.data = volume
            if origin != self._origin:
                self.layer.translate = origin
            if measurement.truth is None and tuple(self.layer.contrast_limits) == self._limits:
                self._follow(self.layer, contrast_of(volume))
        self._origin = origin
        if self._reveal is not None:
            self._reveal(self._viewer, self.layer)
            self._reveal = None

    def widen_slider(self) -> None:
        """Let the contrast slider reach every value of the volume."""
        if self.layer is not None:
            low, high = self.layer.contrast_limits_range
            volume = self.layer.data
            self.layer.contrast_limits_range = min(low, float(volume.min())), max(high, float(volume.max()))

    def _follow(self, layer: Image, limits: tuple[float, float]) -> None:
        if np.abs(np.subtract(limits, self._limits)).max() > _DRIFT * (limits[1] - limits[0]):
            layer.contrast_limits = self._limits = limits
