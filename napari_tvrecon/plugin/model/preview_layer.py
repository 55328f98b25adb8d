"""The layer that shows the preview."""

from dataclasses import replace
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ...scan.prepare.preview import Preview
from ..layers import FIELD, bring_forward, contrast_of, go_to_middle, volume_metadata
from ..private import change_layer


class PreviewLayer:
    """One layer, used again and again. The user's zoom stays for as long as the grid does.

    It stands at the height of its slice, since Live, Suggest and Sweep work around the height in view.
    """

    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer = viewer
        self.layer: Image | None = None

    def show(self, preview: Preview, scan_layer: Image) -> None:
        # As many axes as the viewer: with fewer, napari cannot fit the layer to the view.
        extra = self._viewer.dims.ndim - 2
        image = preview.image.reshape((1,) * extra + preview.image.shape)
        depth, *sides = preview.plan.voxel_size
        scale, units = (*(depth,) * extra, *sides), (preview.plan.settings.unit or "pixel",) * image.ndim
        translate = (*(0,) * extra, _height_of(preview), *preview.plan.origin[1:])[-image.ndim :]
        place: dict[str, Any] = {"scale": scale, "units": units, "translate": translate}
        metadata = _metadata_of(preview)
        low, high = contrast_of(metadata[FIELD].sample(preview.image[None]))
        limits = (max(low, -0.1 * high) if high > 0 else low, high)  # streaks must not grey the air
        layer = self.layer
        if layer is None or layer not in self._viewer.layers or layer.ndim != image.ndim:
            self.remove()
            layer = self.layer = Image(image, rgb=False, contrast_limits=limits, metadata=metadata, **place)
            self._viewer.add_layer(layer)
            is_in_view = False
        else:
            is_in_view = layer.visible and layer.data.shape == image.shape and tuple(layer.scale) == scale
            change_layer(self._viewer, layer, image, **place)
            layer.metadata.update(metadata)
            layer.contrast_limits_range = low, high
            layer.contrast_limits = limits
        layer.name = f"Preview of {scan_layer.name}"
        if is_in_view and not scan_layer.visible:
            go_to_middle(self._viewer, layer)
        else:
            scan_layer.visible = False
            if self._viewer.layers[-1] is not layer:
                self._viewer.layers.move(self._viewer.layers.index(layer), len(self._viewer.layers))
            bring_forward(self._viewer, layer)

    def remove(self) -> None:
        if self.layer is not None and self.layer in self._viewer.layers:
            self._viewer.layers.remove(self.layer)
        self.layer = None


def _height_of(preview: Preview) -> float:
    """That of the volume's slice at the previewed row; for a cone, on the axis."""
    scan = preview.plan
    pitch = scan.geometry.pixel_at_axis[0] / scan.settings.bin
    bottom, depth = scan.origin[0], scan.voxel_size[0]
    index = round(((preview.row + (scan.row_bin - 1) / 2) * pitch - bottom) / depth)
    return bottom + depth * min(max(index, 0), scan.volume_shape[0] - 1)


def _metadata_of(preview: Preview) -> dict[str, Any]:
    """As for a volume of which just one slice is kept."""
    return volume_metadata(replace(preview.plan.measurement(np.empty(0), None), kept=(0, 1)))
