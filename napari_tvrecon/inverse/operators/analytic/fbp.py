"""Filtered back-projection."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ....common import checks, memory
from ....common.progress import checkpoint, steps
from ...geometry import Geometry, Views
from .._projection.batches import scratch, view_batches
from ..projector import Projector
from ._image import add_to_image
from ._ramp import RampFilter
from ._volume import add_to_volume, filter_matrix, filter_views
from .shadows import Shadows
from .view_weights import helix_weights, ray_weights

_THIN = 8  # slices that are faster one by one
_ROUNDING = 1e-9  # rows


def fbp(projector: Projector, data: ArrayLike) -> np.ndarray:
    """Filtered back-projection with the ramp filter; for a cone beam, FDK.

    On a helix or about a leaning axis it is approximate, as FDK is away from the plane of the source.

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
    return _about_z(projector, values, geometry.angles_deg)


def _about_z(projector: Projector, data: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """By linear interpolation, since the projector's adjoint would leave a moiré pattern.

    Views that tilt or lean are first put upright, since the filter must run along level lines.
    """
    geometry, grid = projector.geometry, projector._grid
    upright, first = geometry.vectors.upright(), (-geometry.center_row, -geometry.center)
    is_resampled = upright is None or (upright.row_step[:, 0] < 0).any()
    upright = geometry.vectors.straightened() if upright is None or is_resampled else upright
    given, upright = geometry.vectors.counted_from(*first), upright.counted_from(*first)
    shadows = Shadows.of(upright, grid)
    rows, columns = shadows.extent(geometry.rows, geometry.columns)
    levels = shadows.rows[0, 3] + shadows.rows[0, 0] * shadows.z
    spare = int(bool(geometry.pitch))  # empty rows at both ends, since a helix leaves most voxels behind
    shadows = shadows.counted_from(rows.start - spare, columns.start)
    ramp = RampFilter(
        geometry.columns, columns, geometry.pixel_at_axis[1], max(grid.voxel_size[1:]), data.dtype
    )
    is_level = geometry.is_plain and not geometry.is_divergent and not np.ptp(shadows.rows[:, 3]) > _ROUNDING
    is_thin = len(levels) <= _THIN and (is_level or (geometry.rows == 1 and not spare))
    matrix = None if is_thin else filter_matrix(ramp(np.eye(geometry.columns, dtype=data.dtype)))
    shares, out = ray_weights(geometry, angles)[:, None].astype(data.dtype), np.zeros(grid.shape, data.dtype)
    slopes = _obliquity(geometry, upright.picked(slice(1)), rows).astype(data.dtype)
    batches = view_batches(geometry.views, (len(rows) + 64) * len(columns), out.size)
    for views in steps(batches, "Back-projecting"):
        seen, part = data[views, rows.start : rows.stop], upright.picked(views)
        if is_resampled:
            seen = _resampled(data[views], given.picked(views), part, rows)
        weighted = scratch(seen.shape, data.dtype)
        np.multiply(seen, _obliquity(geometry, part, rows) if geometry.is_listed else slopes, out=weighted)
        if geometry.pitch:
            weighted *= helix_weights(geometry, angles, views)[:, rows]
            weighted = np.pad(weighted, [(0, 0), (spare, spare), (0, 0)])
        else:
            weighted *= shares[views]
        if matrix is None:
            for image, level in zip(out, levels - rows.start, strict=True):
                add_to_image(image, ramp(_row_at(weighted, level)), shadows.of_views(views))
        else:
            add_to_volume(out, filter_views(weighted, matrix), shadows.of_views(views))
    if is_level:
        out[np.abs(levels - (geometry.rows - 1) / 2) > geometry.rows / 2 + _ROUNDING] = 0
    return out.reshape(projector.volume_shape)


def _obliquity(geometry: Geometry, views: Views, rows: range) -> np.ndarray:
    """Each ray's cosine against the level one through the axis, times the columns in a `pixel_at_axis`."""
    headings, matrices = views.rays(rows, range(geometry.columns))[1], views.matrices()
    cosines = np.sum(headings * views.level.T[..., None, None], axis=0) / np.linalg.norm(headings, axis=0)
    columns, depths = (matrices[:, 1:] / matrices[:, 2:, 3:]).transpose(1, 2, 0)
    density = np.hypot(*(columns[1:3] - columns[3] * depths[1:3]))
    return cosines * (density * geometry.pixel_at_axis[1])[:, None, None]


def _resampled(data: np.ndarray, given: Views, wanted: Views, rows: range) -> np.ndarray:
    seen = np.empty((len(data), len(rows), data.shape[2]), data.dtype)
    for view, one in enumerate(slice(view, view + 1) for view in range(len(data))):
        checkpoint()
        places = wanted.picked(one).places_on(given.picked(one), rows, range(data.shape[2]))
        scipy.ndimage.map_coordinates(data[view], places, seen[view], order=1, mode="nearest")
    return seen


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
    scale = 2 / geometry.magnification / (geometry.views * math.prod(projector._grid.voxel_size))
    return projector.adjoint(filtered) * scale
