"""The layer that shows a run's volume."""

from collections.abc import Callable

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ...inverse.measurement import Measurement
from ..layers import (
    FIELD,
    HEIGHTS,
    add_layer,
    bring_forward,
    contrast_of,
    go_to_middle,
    is_in_view,
    placement,
    result_layer,
    show_alone,
    volume_metadata,
)
from ..private import change_layer

_DRIFT = 0.05  # of the contrast range; smaller changes would only flicker


class VolumeDisplay:
    """Adds its layer at the first frame. The contrast follows the volume until the user sets their own."""

    def __init__(self, viewer: ViewerModel, name: str, data_layer: Layer) -> None:
        self._viewer, self.name, self._data_layer = viewer, name, data_layer
        self._limits = (0.0, 1.0)
        self._origin: tuple[float, ...] = ()
        self._reveal: Callable[[ViewerModel, Layer], None] | None = None
        self._measurement: Measurement | None = None
        self.backdrop: Image | None = None  # a coarser layer that stays in view, and lends its contrast
        self.layer: Image | None = None
        self.heights: tuple[float, float] | None = None  # that the slider spans, if these are a few slices

    @property
    def reusable(self) -> bool:
        """Whether the next run may draw here. Renaming a layer keeps it."""
        return self.layer is not None and self.layer in self._viewer.layers and self.layer.name == self.name

    def begin(self, *, keep_view: bool) -> None:
        """Have the next frame bring the layer into view, if need be with the user's slice and zoom kept."""
        self._reveal = show_alone if keep_view else bring_forward

    def show(self, volume: np.ndarray, measurement: Measurement, origin: tuple[float, ...] | None) -> None:
        backdrop = self.backdrop if self.backdrop in self._viewer.layers else None
        place, heights = placement(measurement, origin), {HEIGHTS: self.heights} if self.heights else {}
        if self.layer is None:
            _, options, _ = layer_data = result_layer(volume, measurement, origin, self.name)
            self._limits, self._data_layer.visible = options["contrast_limits"], False
            options["metadata"] |= heights
            options |= {"contrast_limits": backdrop.contrast_limits} if backdrop else {}
            self.layer = add_layer(self._viewer, layer_data)
            self.name, self._measurement = self.layer.name, measurement
            if backdrop is not None:
                self.layer.bounding_box.update({"visible": True, "points": False, "line_color": "#ffb454"})
            if not is_in_view(self._viewer, self.layer):
                self._reveal = bring_forward
        else:
            if measurement is not self._measurement:
                self._measurement = measurement
                self.layer.metadata.update(volume_metadata(measurement) | heights)
            moved = {"translate": place["translate"]} if place["translate"] != self._origin else {}
            change_layer(self._viewer, self.layer, measurement.trimmed(volume), **moved)
            self._follow(self.layer, _DRIFT)
        self._origin = place["translate"]
        if self._reveal is not None and backdrop is not None:
            show_alone(self._viewer, backdrop, self.layer)
            if not is_in_view(self._viewer, self.layer):
                go_to_middle(self._viewer, self.layer)
        elif self._reveal is not None:
            self._reveal(self._viewer, self.layer)
        selected = self._viewer.layers.selection.active
        if self._reveal is not None and selected and not selected.visible and FIELD in selected.metadata:
            self._viewer.layers.selection.active = self.layer  # so that napari's controls are this layer's
        self._reveal = None

    def widen_slider(self) -> None:
        """Let the contrast slider reach every value of the volume, which has come to rest."""
        if self.layer is not None:
            self._follow(self.layer, drift=0)
            low, high = self.layer.contrast_limits_range
            volume = self.layer.data
            self.layer.contrast_limits_range = min(low, float(volume.min())), max(high, float(volume.max()))

    def _follow(self, layer: Image, drift: float) -> None:
        has_truth = self._measurement is None or self._measurement.truth is not None
        if has_truth or tuple(layer.contrast_limits) != self._limits:
            return
        limits = contrast_of(layer.metadata[FIELD].sample(layer.data))
        if np.abs(np.subtract(limits, self._limits)).max() > drift * (limits[1] - limits[0]):
            layer.contrast_limits = self._limits = limits
