"""The measured field: the part of a grid that a scan determines well."""

import math

import numpy as np

from ..geometry import Arc, Geometry
from ._projection import Grid

# Views go all the way round if no gap between them is wider than this, or than this many even gaps.
_FULL_TURN_DEGREES, _FULL_TURN_GAPS = 20, 2.5


def measured_field(geometry: Geometry, grid: Grid) -> np.ndarray:
    """A mask with three axes, whose first has length 1 where all slices are alike."""
    z, y, x = grid.centres()
    radius = np.hypot(y[:, None], x)[None]
    if geometry.angles_deg is None:
        reach = min(geometry.rows * geometry.pixel_size[0], geometry.columns * geometry.pixel_size[1]) / 2
        squares = (z**2).astype(np.float32)[:, None, None] + (radius**2).astype(np.float32)
        return squares <= max(reach**2, squares.min())
    disc = radius <= max(_radius(geometry, Arc(geometry.angles_deg)), radius.min())
    ends = (np.array([-0.5, geometry.rows - 0.5]) - geometry.center_row) * geometry.pixel_size[0]
    if len(z) == 1:
        return disc
    if geometry.is_divergent:
        return _within_cone(geometry, z, ends, radius, disc)
    beyond = np.maximum(np.maximum(ends[0] - z - geometry.lift, z + geometry.lift - ends[1]), 0)
    return disc & (beyond == beyond.min())[:, None, None] if beyond.any() else disc


def _radius(geometry: Geometry, arc: Arc) -> float:
    """Over a full turn the wide side of an off-centre detector measures every line that the other misses."""
    narrow, wide = sorted([geometry.center + 0.5, geometry.columns - 0.5 - geometry.center])
    is_full_turn = 360 - arc.span <= np.clip(_FULL_TURN_GAPS * 360 / len(arc.angles), _FULL_TURN_DEGREES, 120)
    reach = (wide if is_full_turn else narrow) * geometry.pixel_at_axis[1]
    return reach / math.hypot(1, reach / geometry.source_origin)  # where the outermost ray passes the axis


def _within_cone(
    geometry: Geometry, z: np.ndarray, ends: np.ndarray, radius: np.ndarray, disc: np.ndarray
) -> np.ndarray:
    """A voxel's shadow moves between two heights as it turns, and both must lie on the detector."""
    near, far = ((geometry.source_origin + side * radius) / geometry.source_detector for side in (-1, 1))
    lowest, highest = np.maximum(ends[0] * near, ends[0] * far), np.minimum(ends[1] * near, ends[1] * far)
    heights = (z + geometry.lift)[:, None, None]
    field = (lowest <= heights) & (heights <= highest) & disc
    sixth = len(z) // 6
    if sixth and abs(geometry.lift) < z[-1] / 3 and field[sixth:-sixth].any():
        field[:sixth] = field[-sixth:] = False
    if not field.any():  # so few rows that no voxel is in all views: the slice nearest to their middle
        field[np.argmin(np.abs(heights - ends.mean() / geometry.magnification))] = disc[0]
    return field
