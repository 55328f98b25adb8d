"""Layers for volumes and projections, and where they sit in the viewer."""

from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ..inverse.measurement import Measurement
from ..job.sources import DataSource
from .field import Field

LayerData = tuple[Any, dict[str, Any], str]

# Keys in a layer's metadata.
SOURCE = "tvrecon"  # the `DataSource` that it is reconstructed from
OURS = "tvrecon layer"  # marks a layer that may be hidden to make room for the next
FIELD = "tvrecon field"  # the `Field` of a reconstruction
VALUE_UNIT = "tvrecon value unit"  # such as "/mm"
HEIGHTS = "tvrecon heights"  # of a few slices: the z of the first and last slice of the whole volume
DETECTOR = "tvrecon detector"  # says what these values on the detector are, which are no data to reconstruct

_FEW_ROWS = 16  # a view of fewer is a sliver on the screen
_SAMPLE_SIZE = 2**16  # leaves over a hundred values in each tail of 0.2 %


def source_of(layer: Any) -> DataSource | None:
    source = None if layer is None else layer.metadata.get(SOURCE)
    return source if isinstance(source, DataSource) else None


def pixels_of(layer: Image) -> Any:
    """At full resolution; an array of NumPy, Dask or Zarr."""
    return layer.data[0] if layer.multiscale else layer.data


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


def projections_layer(projections: Any, source: DataSource, name: str, **options: Any) -> LayerData:
    """A layer that Reconstruct accepts."""
    metadata = {SOURCE: source, OURS: True}
    return as_shown(projections), {"name": name, "rgb": False, "metadata": metadata, **options}, "image"


def as_shown(projections: Any) -> Any:
    """A scan with few rows is shown as sinograms, which are not slivers."""
    has_few_rows = projections.ndim == 3 and projections.shape[1] < _FEW_ROWS
    return projections.transpose(1, 0, 2) if has_few_rows else projections


def is_volume(layer: Layer) -> bool:
    """Whether a layer is a grey image of an object, as opposed to projections of one."""
    source = source_of(layer)
    is_scan = source is not None and (source.ready is None or source.ready.geometry is not None)
    return isinstance(layer, Image) and not (layer.rgb or is_scan or DETECTOR in layer.metadata)


def require_grey(layer: Image, use: str) -> None:
    """`use` ends the sentence "Only … can be"."""
    if layer.rgb or layer.ndim not in (2, 3):
        what = "a colour image. Split its channels" if layer.rgb else f"{layer.ndim}D. Split the stack"
        raise ValueError(f"Only 2D and 3D grey images can be {use}, but {layer.name} is {what} first.")


def placement(measurement: Measurement, origin: tuple[float, ...] | None) -> dict[str, Any]:
    """The options that give a layer of this measurement's trimmed volume its size and position."""
    units = measurement.unit and (measurement.unit,) * len(measurement.volume_shape)
    corner = origin or measurement.origin or (0.0,) * len(measurement.voxel_size)
    skipped = [first for first, _ in measurement.kept_spans] + [0] * len(corner)
    corner = tuple(np.add(corner, np.multiply(measurement.voxel_size, skipped[: len(corner)])).tolist())
    return {"scale": measurement.voxel_size, "translate": corner, "units": units}


def volume_metadata(measurement: Measurement) -> dict[str, Any]:
    """What the views need to know of a reconstruction of this measurement."""
    per_length = f"/{measurement.unit}" if measurement.unit and measurement.geometry else ""
    return {OURS: True, FIELD: Field.of(measurement), VALUE_UNIT: per_length}


def result_layer(
    volume: np.ndarray, measurement: Measurement, origin: tuple[float, ...] | None, name: str
) -> LayerData:
    """A reconstruction of this measurement, in its place. Its contrast is that of the truth, if known."""
    metadata, truth = volume_metadata(measurement), measurement.truth
    limits = contrast_of(metadata[FIELD].sample(measurement.trimmed(volume if truth is None else truth)))
    # By its maximum, an object with a dense shell would be a white blank in 3D.
    look = {"contrast_limits": limits, "rendering": "average" if measurement.geometry else "mip"}
    options = {"name": name, "rgb": False, "metadata": metadata, **look, **placement(measurement, origin)}
    return measurement.trimmed(volume), options, "image"


def stacked(volumes: np.ndarray, like: LayerData, axis: str, first: int = 0) -> LayerData:
    """A layer of several volumes like this one, along a new first axis that counts them from `first`."""
    one, place, kind = like
    place |= {"scale": (1, *place["scale"]), "translate": (first, *place["translate"])}
    place["units"] = place["units"] and place["units"][:1] + place["units"]
    return volumes, place | {"axis_labels": (axis, *"zyx"[-one.ndim :])}, kind


def add_layer(viewer: ViewerModel, layer_data: LayerData) -> Image:
    data, options, _ = layer_data
    return viewer.add_image(data, **options)


def present(viewer: ViewerModel, layer_data: LayerData, replacing: Layer | None = None) -> Image:
    """Add a layer and bring it forward, perhaps in the place of an earlier one."""
    discard(viewer, replacing)
    bring_forward(viewer, layer := add_layer(viewer, layer_data))
    return layer


def discard(viewer: ViewerModel, layer: Layer | None) -> None:
    if layer in viewer.layers:
        viewer.layers.remove(layer)


def show_alone(viewer: ViewerModel, *layers: Layer) -> None:
    """Show these layers and hide our others, which would show around them."""
    for layer in layers:  # first, so that the sliders keep their place
        if not layer.visible:
            layer.visible = True
    for other in viewer.layers:
        if other not in layers and other.visible and OURS in other.metadata:
            other.visible = False


def bring_forward(viewer: ViewerModel, layer: Layer) -> None:
    """Fill the canvas with the middle slice of a layer."""
    show_alone(viewer, layer)
    go_to_middle(viewer, layer)
    fill_canvas(viewer, layer)


def go_to_middle(viewer: ViewerModel, layer: Layer) -> None:
    middle = layer.data_to_world([side // 2 for side in layer.data.shape[: layer.ndim]])
    axes = range(viewer.dims.ndim - layer.ndim, viewer.dims.ndim)
    viewer.dims.set_point(axes, middle * world_factors(viewer, layer))


def world_factors(viewer: ViewerModel, layer: Layer) -> np.ndarray:
    """What turns a layer's lengths into the viewer's, which are in the smallest unit of any layer."""
    world = (viewer.layers.units or layer.units)[-layer.ndim :]
    return np.array([_ratio(own, common) for own, common in zip(layer.units, world, strict=True)])


def _ratio(unit: Any, to: Any) -> float:
    return 1.0 if unit == to else float((1 * unit).m_as(to))


def fill_canvas(viewer: ViewerModel, layer: Layer) -> None:
    axes = [axis - (viewer.dims.ndim - layer.ndim) for axis in viewer.dims.displayed]
    if len(axes) == 3 or min(axes) < 0:
        viewer.fit_to_view(layers=[layer] if layer.ndim == viewer.dims.ndim else None)
        return
    # Not napari's fit_to_view, which knows no field and fails for a layer with fewer axes than the viewer.
    box = (layer.extent.world + np.outer([-0.5, 0.5], layer.extent.step)) * world_factors(viewer, layer)
    field: Field | None = layer.metadata.get(FIELD)
    low, high = (field.crop(box) if field else box)[:, axes]
    viewer.scene.camera.center = (0, *(low + high) / 2)
    viewer.scene.camera.zoom = 0.95 * min(viewer.canvas.size / (high - low))


def is_in_view(viewer: ViewerModel, layer: Layer) -> bool:
    """Whether the viewer's sliders stand within a layer."""
    position = _position_in(viewer, layer)
    sliders = [axis - viewer.dims.ndim for axis in viewer.dims.not_displayed]
    return all(0 <= position[axis] < layer.data.shape[axis] for axis in sliders if -axis <= layer.ndim)


def voxel_in_view(viewer: ViewerModel, layer: Layer) -> tuple[int, ...]:
    """The voxel of a layer nearest to where the viewer's sliders stand."""
    last = np.array(layer.data.shape[: layer.ndim]) - 1
    return tuple(int(index) for index in np.clip(_position_in(viewer, layer), 0, last))


def _position_in(viewer: ViewerModel, layer: Layer) -> np.ndarray:
    return np.round(layer.world_to_data(viewer.dims.point[-layer.ndim :] / world_factors(viewer, layer)))
