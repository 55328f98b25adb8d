"""When the rows of a cone cross the faces between slices.

Time is cut into stretches, so short that in each a row crosses at most one face, and a face at most one row.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from .....compute import simd
from .....compute.jit import inlined
from ....geometry import ConeBeam
from ..paths import Path, Visit
from ..rays import Grid, snap_to_faces


class Crossings(NamedTuple):
    edges: np.ndarray  # the times between the stretches, which grow by one factor
    growth: float  # its logarithm
    below: np.ndarray  # (edge, face): how many rows are below
    reached: np.ndarray  # (edge, 2): the range of faces that have rows on both sides
    delays: np.ndarray  # (stretch, face): from its start to the crossing, if there is one

    @classmethod
    def of(cls, geometry: ConeBeam, grid: Grid, faces: np.ndarray, dtype: np.dtype) -> Self:
        """Those of some faces, in rising order. At time t, a row is ``(row − center) · t · pitch`` up."""
        level = snap_to_faces(np.array(grid.shape[0] / 2 - geometry.lift / grid.voxel_size[0]))
        center = float(snap_to_faces(np.array(geometry.center_row)))
        pitch, reach = geometry.pixel_size[0] / grid.voxel_size[0], grid.reach(geometry) * np.array([-1, 1])
        nearest, farthest = (geometry.source_origin + reach) / geometry.source_detector
        # A row crosses the faces n and n + 1 from the source at times in the ratio 1 + 1/n, and vice versa.
        face, row = np.abs(faces - level).max(), max(center, geometry.rows - center)
        outermost = max(min(face, row * pitch * farthest), min(row, face / pitch / nearest))
        growth = math.log1p(1 / (outermost + 1))
        edges = nearest * np.exp(growth * np.arange(int(math.log(farthest / nearest) / growth) + 2))
        heights = (faces - level) / pitch
        below = (np.ceil(heights / edges[:, None] + center % 1) + center // 1).clip(0, geometry.rows)
        stretch, face = np.nonzero(below[1:] != below[:-1])
        row = np.minimum(below[stretch, face], below[stretch + 1, face])
        delays = np.zeros((len(edges) - 1, len(faces)), dtype)
        delays[stretch, face] = heights[face] / (row - center) - edges[stretch]
        reached = np.column_stack([(below == 0).sum(axis=1), (below < geometry.rows).sum(axis=1)])
        return cls(edges, growth, below.astype(np.int32), reached, delays)


@inlined
def stretches(crossings: Crossings, path: Path, visit: Visit) -> tuple[int, int]:
    """The range of those that a visit touches."""
    edges, left = crossings.edges, visit.entered + path.times[np.uintp(visit.entries)]
    first = min(int(math.log(visit.entered / edges[0]) / crossings.growth), len(edges) - 2)
    stop = first + 1
    while stop < len(edges) - 1 and edges[np.uintp(stop)] < left:
        stop += 1
    return first, stop


@inlined
def blocks_reached(crossings: Crossings, first: int, stop: int, lanes: simd.Lanes) -> tuple[int, int]:
    """Which vectors hold the faces of the slices that have rows in them, between two edges."""
    early, late = crossings.reached[np.uintp(first)], crossings.reached[np.uintp(stop)]
    low, high = max(min(early[0], late[0]) - 1, 0), min(max(early[1], late[1]), crossings.below.shape[1] - 1)
    return low // len(lanes), high // len(lanes) + 1


@inlined
def entry_at(path: Path, visit: Visit, time: float, entry: np.uintp) -> np.uintp:
    """The entry, from this one on, in which a time falls. After the end, that is the padding."""
    since = path.times.dtype.type(time - visit.entered)
    while entry < np.uintp(visit.entries) and path.times[entry + np.uintp(1)] <= since:
        entry += np.uintp(1)
    return entry
