"""The layer that shows the preview."""

from dataclasses import replace

import numpy as np
from napari.layers import Image

from ...scan.prepare.preview import Preview
from ..layers import bring_forward, discard, go_to_middle, present, result_layer
from ..private import change_layer
from .session import Session


class PreviewLayer:
    """One layer, used again and again, which goes with its scan. The zoom stays for as long as the grid does.

    It stands at the height of its slice, since Live, Suggest and Sweep work around the height in view.
    """

    def __init__(self, session: Session) -> None:
        self._viewer = session.viewer
        self._scan_layer: Image | None = None
        self.layer: Image | None = None
        # Later, since the layer list may be in the middle of a removal.
        session.layers_changed.connect(lambda: session.tasks.later(0, self._drop_orphan))

    def show(self, preview: Preview, scan_layer: Image) -> None:
        viewer, layer, plan = self._viewer, self.layer, preview.plan
        one_slice = replace(plan.measurement(np.empty(0), None), kept=(0, 1))
        origin, name = (_height_of(preview), *plan.origin[1:]), f"Preview of {scan_layer.name}"
        image, options, _ = layer_data = result_layer(preview.image[None], one_slice, origin, name)
        low, high = options["contrast_limits"]
        # Streaks must not grey the air.
        options["contrast_limits"] = max(low, -0.1 * high) if high > 0 else low, high
        was_hidden, scan_layer.visible, self._scan_layer = not scan_layer.visible, False, scan_layer
        if layer is None or layer not in viewer.layers:
            self.layer = present(viewer, layer_data)
            return
        is_same = layer.data.shape == image.shape and tuple(layer.scale) == plan.voxel_size
        units = options["units"] or ("pixel",) * 3
        change_layer(viewer, layer, image, scale=plan.voxel_size, units=units, translate=origin)
        layer.metadata.update(options["metadata"])
        layer.name, layer.contrast_limits_range = name, (low, high)
        layer.contrast_limits = options["contrast_limits"]
        if is_same and layer.visible and was_hidden:
            go_to_middle(viewer, layer)
        else:
            viewer.layers.move(viewer.layers.index(layer), len(viewer.layers))
            bring_forward(viewer, layer)

    def _drop_orphan(self) -> None:
        if self.layer is not None and self._scan_layer not in self._viewer.layers:
            layer, self.layer, self._scan_layer = self.layer, None, None
            discard(self._viewer, layer)


def _height_of(preview: Preview) -> float:
    """That of the volume's slice at the previewed row; for a cone, on the axis."""
    scan = preview.plan
    pitch = scan.geometry.pixel_at_axis[0] / scan.settings.bin
    bottom, depth = scan.origin[0], scan.voxel_size[0]
    index = round(((preview.row + (scan.row_bin - 1) / 2) * pitch - bottom) / depth)
    index = index if preview.slice is None else preview.slice
    return bottom + depth * min(max(index, 0), scan.volume_shape[0] - 1)
