"""Layers for volumes and projections, and where they sit in the viewer."""

from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image, Layer

from ..measurement import Measurement
from .source import SOURCE, DataSource

LayerData = tuple[Any, dict[str, Any], str]

OURS = "tvrecon layer"  # marks, in the metadata, a layer that may be hidden to make room for the next
_FEW_ROWS = 16
_SAMPLE_SIZE = 2**16


def contrast_of(values: np.ndarray) -> tuple[float, float]:
    """Limits that ignore a few outliers, from an even sample of a large array."""
    sample = values.flat[:: values.size // _SAMPLE_SIZE | 1]
    sample = sample[np.isfinite(sample)]
    if not sample.size:
        return 0.0, 1.0
    for tail in (0.2, 0):
        low, high = np.percentile(sample, (tail, 100 - tail))
        if low < high:
            return float(low), float(high)
    return float(low), float(low + (abs(low) or 1))


def volume_layer(volume: np.ndarray, name: str) -> LayerData:
    return volume, {"name": name, "contrast_limits": contrast_of(volume), "metadata": {OURS: True}}, "image"


def projections_layer(projections: Any, source: DataSource, name: str, **options: Any) -> LayerData:
    """A layer that Reconstruct accepts. A scan with few rows is shown as sinograms, which are not slivers."""
    if projections.ndim == 3 and projections.shape[1] < _FEW_ROWS:
        projections = projections.transpose(1, 0, 2)
    metadata = {SOURCE: source, OURS: True}
    return projections, {"name": name, "rgb": False, "metadata": metadata, **options}, "image"


def placement(measurement: Measurement, origin: tuple[float, ...] | None) -> dict[str, Any]:
    """The options that give a layer of this measurement's volume its physical size and position."""
    units = measurement.unit and (measurement.unit,) * len(measurement.volume_shape)
    return {"scale": measurement.voxel_size, "translate": origin, "units": units}


def rendering_of(measurement: Measurement) -> str:
    """How a volume shows in 3D. By its maximum, an object with a dense shell would be a white blank."""
    return "average" if measurement.geometry else "mip"


def unit_of(layer: Layer) -> str | None:
    """The unit of a layer's scale; None for pixels."""
    unit = layer.units[-1]
    return None if unit.dimensionless or str(unit) == "pixel" else f"{unit:~}"


def add_layer(viewer: Viewer, layer_data: LayerData) -> Image:
    data, options, _ = layer_data
    return viewer.add_image(data, **options)


def show_alone(viewer: Viewer, layer: Layer) -> None:
    """Show a layer and hide our others, which would show around it."""
    for other in viewer.layers:
        if other is not layer and other.visible and OURS in other.metadata:
            other.visible = False
    if not layer.visible:
        layer.visible = True


def bring_forward(viewer: Viewer, layer: Layer) -> None:
    """Fill the canvas with the middle slice of a layer."""
    show_alone(viewer, layer)
    go_to_middle(viewer, layer)
    _fill_canvas(viewer, layer)


def go_to_middle(viewer: Viewer, layer: Layer) -> None:
    middle = layer.data_to_world([side // 2 for side in layer.data.shape[: layer.ndim]])
    viewer.dims.set_point(range(viewer.dims.ndim - layer.ndim, viewer.dims.ndim), middle)


def _fill_canvas(viewer: Viewer, layer: Layer) -> None:
    axes = [axis - (viewer.dims.ndim - layer.ndim) for axis in viewer.dims.displayed]
    if len(axes) == 3 or min(axes) < 0:
        viewer.fit_to_view(layers=[layer] if layer.ndim == viewer.dims.ndim else None)
        return
    # In 2D, napari's fit_to_view fails for a layer with fewer axes than the viewer.
    low, high = layer.extent.world[:, axes]
    size = high - low + layer.extent.step[axes]
    viewer.scene.camera.center = (0, *(low + high) / 2)
    viewer.scene.camera.zoom = 0.95 * min(viewer.canvas.size / size)


def is_in_view(viewer: Viewer, layer: Layer) -> bool:
    """Whether the viewer's sliders stand within a layer."""
    position = np.round(layer.world_to_data(viewer.dims.point))
    sliders = [axis - viewer.dims.ndim for axis in viewer.dims.not_displayed]
    return all(0 <= position[axis] < layer.data.shape[axis] for axis in sliders if -axis <= layer.ndim)


def voxel_in_view(viewer: Viewer, layer: Layer) -> tuple[int, ...]:
    """The voxel of a layer nearest to where the viewer's sliders stand."""
    position = np.round(layer.world_to_data(viewer.dims.point))
    return tuple(int(index) for index in np.clip(position, 0, np.array(layer.data.shape) - 1))
