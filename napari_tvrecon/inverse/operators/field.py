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
        reach = np.multiply((geometry.rows, geometry.columns), geometry.pixel_at_axis).min() / 2
        squares = (z**2).astype(np.float32)[:, None, None] + (radius**2).astype(np.float32)
        return squares <= max(reach**2, squares.min())
    disc = radius <= max(_radius(geometry, Arc(geometry.angles_deg)), radius.min())
    if len(z) == 1:
        return disc
    lowest, highest = _heights_seen(geometry, radius)
    if geometry.is_divergent or not geometry.is_plain:
        return _between(geometry, z, lowest, highest, disc)
    beyond = np.maximum(np.maximum(lowest.max() - z, z - highest.min()), 0)
    return disc & (beyond == beyond.min())[:, None, None] if beyond.any() else disc


def _radius(geometry: Geometry, arc: Arc) -> float:
    """Over a full turn the wide side of an off-centre detector measures every line that the other misses."""
    narrow, wide = sorted([geometry.center + 0.5, geometry.columns - 0.5 - geometry.center])
    is_full_turn = 360 - arc.span <= np.clip(_FULL_TURN_GAPS * 360 / len(arc.angles), _FULL_TURN_DEGREES, 120)
    reach = (wide if is_full_turn else narrow) * geometry.pixel_at_axis[1]
    return reach / math.hypot(1, reach / geometry.source_origin)  # where the outermost ray passes the axis


def _heights_seen(geometry: Geometry, radius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A voxel's shadow moves between two heights as it turns, and both must lie on the detector.

    On a helix, that must hold for half a turn.
    """
    ends = np.array([-0.5, geometry.rows - 0.5]) - geometry.center_row
    z, slopes = (each.ravel() for each in geometry.vectors.heights(ends, 0))
    low, high, margin = z.argmin(), z.argmax(), abs(geometry.pitch) / 2
    return z[low] + margin + radius * abs(slopes[low]), z[high] - margin - radius * abs(slopes[high])


def _between(
    geometry: Geometry, z: np.ndarray, lowest: np.ndarray, highest: np.ndarray, disc: np.ndarray
) -> np.ndarray:
    field = (lowest <= z[:, None, None]) & (z[:, None, None] <= highest) & disc
    sixth = len(z) // 6 * geometry.is_plain
    if sixth and abs(geometry.lift) < z[-1] / 3 and field[sixth:-sixth].any():
        field[:sixth] = field[-sixth:] = False
    if not field.any():  # so few rows that no voxel is in all views: the slice nearest to their middle
        field[np.argmin(np.abs(z - (lowest.min() + highest.max()) / 2))] = disc[0]
    return field
