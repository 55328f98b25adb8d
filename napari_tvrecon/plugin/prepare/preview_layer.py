"""The layer that shows the preview."""

from napari import Viewer
from napari.layers import Image

from ...prepare.preview import Preview
from ..layers import OURS, bring_forward, contrast_of, go_to_middle


class PreviewLayer:
    """One layer, used again and again. The user's zoom stays for as long as the grid does.

    It stands at the height of its slice, since Live, Suggest and Sweep work around the height in view.
    """

    def __init__(self, viewer: Viewer) -> None:
        self._viewer = viewer
        self.layer: Image | None = None

    def show(self, preview: Preview, scan_layer: Image) -> None:
        # As many axes as the viewer: with fewer, napari cannot fit the layer to the view.
        extra = self._viewer.dims.ndim - 2
        image = preview.image.reshape((1,) * extra + preview.image.shape)
        depth, *sides = preview.plan.voxel_size
        scale, units = (*(depth,) * extra, *sides), (preview.plan.settings.unit or "pixel",) * image.ndim
        low, high = contrast_of(image)
        limits = (max(low, -0.1 * high) if high > 0 else low, high)  # streaks must not grey the air
        layer = self.layer
        if layer is None or layer not in self._viewer.layers or layer.ndim != image.ndim:
            self.remove()
            layer = self.layer = Image(
                image, rgb=False, scale=scale, units=units, contrast_limits=limits, metadata={OURS: True}
            )
            self._viewer.add_layer(layer)
            is_in_view = False
        else:
            is_in_view = layer.visible and layer.data.shape == image.shape and tuple(layer.scale) == scale
            layer.data, layer.scale, layer.units = image, scale, units
            layer.contrast_limits_range = low, high
            layer.contrast_limits = limits
        layer.name = f"Preview of {scan_layer.name}"
        if extra:
            layer.translate = (*(0,) * (extra - 1), depth * _slice_of(preview), 0, 0)
        if is_in_view and not scan_layer.visible:
            go_to_middle(self._viewer, layer)
        else:
            scan_layer.visible = False
            self._viewer.layers.move(self._viewer.layers.index(layer), len(self._viewer.layers))
            bring_forward(self._viewer, layer)

    def remove(self) -> None:
        if self.layer is not None and self.layer in self._viewer.layers:
            self._viewer.layers.remove(self.layer)
        self.layer = None


def _slice_of(preview: Preview) -> int:
    """The slice of the volume at the previewed row; for a cone, roughly."""
    job = preview.plan
    first, stop = job.settings.rows or (0, 1)
    share = (preview.row + job.settings.bin / 2 - (first or 0)) / ((stop or 1) - (first or 0))
    return min(int(share * job.volume_shape[0]), job.volume_shape[0] - 1)
