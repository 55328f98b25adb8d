"""Filtered back-projection."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ....common import checks, memory
from ....common.progress import steps
from ...geometry import Geometry
from .._projection.batches import scratch, view_batches
from ..projector import Projector
from ._image import add_to_image
from ._ramp import RampFilter
from ._volume import add_to_volume, filter_matrix, filter_views
from .shadows import Shadows
from .view_weights import ray_weights

_THIN = 8  # slices that are faster one by one


def fbp(projector: Projector, data: ArrayLike) -> np.ndarray:
    """Filtered back-projection with the ramp filter; for a cone beam, FDK.

    Parameters
    ----------
    projector : Projector
        Its angles may be uneven, unsorted or repeated, and span any arc. Free directions must be spread
        evenly.
    data : array_like
        Line integrals, of the projector's `data_shape`.

    Returns
    -------
    volume : ndarray
        float64 for float64 data, and float32 otherwise.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> projector = tv.Projector(tv.ParallelBeam(np.arange(180), 48), (32, 32))
    >>> image = tv.fbp(projector, projector.forward(np.ones((32, 32))))
    >>> round(float(image[8:24, 8:24].mean()), 2)
    1.0
    """
    if not isinstance(projector, Projector):
        raise ValueError(f"fbp inverts a Projector, not a {type(projector).__name__}.")
    geometry = projector.geometry
    values = checks.finite(
        "The data", checks.shaped("The data", checks.floats("The data", data), geometry.data_shape)
    )
    memory.require_memory(math.prod(projector.volume_shape) * values.itemsize, "This back-projection")
    values = values.reshape(geometry.views, geometry.rows, geometry.columns)
    if geometry.angles_deg is None:
        return _from_sphere(projector, values)
    return _from_circle(projector, values, ray_weights(geometry, geometry.angles_deg))


def _from_circle(projector: Projector, data: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """By linear interpolation, since the projector's adjoint would leave a moiré pattern."""
    geometry, grid = projector.geometry, projector._grid
    shadows = Shadows.of(geometry, grid)
    levels, (rows, columns) = geometry.center_row + shadows.heights, shadows.extent(geometry)
    shadows = shadows._replace(
        center_row=geometry.center_row - rows.start, center=geometry.center - columns.start
    )
    pixel = geometry.pixel_at_axis[1]
    ramp = RampFilter(geometry.columns, columns, pixel, max(grid.voxel_size[1:]), data.dtype)
    is_thin = len(levels) <= _THIN and (geometry.rows == 1 or not geometry.is_divergent)
    matrix = None if is_thin else filter_matrix(ramp(np.eye(geometry.columns, dtype=data.dtype)))
    cosines, out = _cosines(geometry)[rows].astype(data.dtype), np.zeros(grid.shape, data.dtype)
    batches = view_batches(geometry.views, (len(cosines) + 64) * len(columns), out.size)
    for views in steps(batches, "Back-projecting"):
        weighted = scratch((len(data[views]), len(cosines), geometry.columns), data.dtype)
        np.multiply(data[views, rows], cosines, out=weighted)
        weighted *= weights[views, None].astype(data.dtype)
        if matrix is None:
            for image, level in zip(out, levels - rows.start, strict=True):
                add_to_image(image, ramp(_row_at(weighted, level)), shadows.of_views(views))
        else:
            add_to_volume(out, filter_views(weighted, matrix), shadows.of_views(views))
    if not geometry.is_divergent:
        out[np.abs(levels - (geometry.rows - 1) / 2) > geometry.rows / 2] = 0
    return out.reshape(projector.volume_shape)


def _cosines(geometry: Geometry) -> np.ndarray:
    down = (np.arange(geometry.rows)[:, None] - geometry.center_row) * geometry.pixel_size[0]
    across = (np.arange(geometry.columns) - geometry.center) * geometry.pixel_size[1]
    return 1 / np.sqrt(1 + (down**2 + across**2) / geometry.source_detector**2)


def _row_at(views: np.ndarray, position: float) -> np.ndarray:
    last = views.shape[1] - 1
    below, part = divmod(min(max(float(position), 0), last), 1)
    return views[:, int(below)] * (1 - part) + views[:, min(int(below) + 1, last)] * part


def _from_sphere(projector: Projector, data: np.ndarray) -> np.ndarray:
    geometry, filtered = projector.geometry, np.empty_like(data)
    size = [scipy.fft.next_fast_len(3 * side, real=True) for side in data.shape[1:]]
    down, across = scipy.fft.fftfreq(size[0])[:, None], scipy.fft.rfftfreq(size[1])
    for view in steps(range(geometry.views), "Back-projecting"):
        height, width = np.linalg.norm([geometry.row_step[view], geometry.column_step[view]], axis=1)
        spectrum = scipy.fft.rfft2(data[view], size) * np.hypot(down / height, across / width)
        filtered[view] = (
            scipy.fft.irfft2(spectrum, size)[: geometry.rows, : geometry.columns] * height * width
        )
    return projector.adjoint(filtered) * (2 / (geometry.views * math.prod(projector._grid.voxel_size)))
