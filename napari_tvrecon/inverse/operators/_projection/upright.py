"""Views in which all the rays of a detector column lie in one upright plane, as the tuned kernels need."""

import math

import numpy as np

from ....compute.shuffles import BLOCK
from ...geometry import Geometry
from .rays import Grid, in_voxels

_ALIKE = 1e-12  # slices, by which rounding lets the heights of views differ


class UprightRays:
    """Seen from above, a ray depends only on its column, and its height only on its row.

    Time counts multiples of a ray's heading: for a cone it is 0 at the source and 1 on the detector.
    """

    @staticmethod
    def exist(geometry: Geometry, grid: Grid) -> bool:
        """Not if a voxel all but touches the source, where the rays lie too dense, or is beside it."""
        views = geometry.vectors.upright()
        if views is None or np.ptp(np.sign(views.row_step[:, 0])):
            return False
        if views.source is None:
            return True
        ahead = _ahead(views.lines())
        gaps = -np.sum(views.source[:, 1:] * ahead, axis=1) - np.abs(ahead) @ grid.half_sides[1:]
        return bool(gaps.min() > max(geometry.source_origin / 50, 3 * max(grid.voxel_size[1:])))

    def __init__(self, geometry: Geometry, grid: Grid) -> None:
        views = geometry.vectors.upright()
        assert views is not None
        self.are_divergent = geometry.is_divergent
        self.places = np.arange(geometry.rows)  # of the rows, counted upwards
        views = views.counted_from(-geometry.center_row, -geometry.center)
        if views.row_step[0, 0] < 0:
            self.places = self.places[::-1].copy()
            views = views.counted_from(geometry.rows - 1, 0)._replace(row_step=-views.row_step)
        self._lengthwise, self.columns = views.lines(), geometry.columns
        lines = in_voxels(self._lengthwise, grid)
        # (y, x) of column 0's point, its change per column, and the same of the heading
        self.lines = lines[:, :, ::2, 1:].reshape(-1, 8)
        # z of the lowest row's point, its change per row, and the same of the heading
        self.heights = lines[:, :, :2, 0].reshape(-1, 4)
        self.are_alike = bool(np.ptp(self.heights, axis=0).max() <= _ALIKE)
        ahead, (points, headings) = _ahead(self._lengthwise), self._lengthwise[:, :, 0, 1:].transpose(1, 0, 2)
        middle, reach = -np.sum(points * ahead, axis=1), np.abs(ahead) @ grid.half_sides[1:]
        pace = np.sum(headings * ahead, axis=1)
        self.times = (
            float(((middle - reach) / pace).min()),
            float(((middle + reach) / pace).max()),
        )  # of the grid
        # The slices that the outermost rows climb across a voxel, and those from a row to the next.
        climbs = self.heights[:, 2:] @ [[1, 1], [0, geometry.rows - 1]] / pace[:, None]
        climbs *= math.hypot(*grid.voxel_size[1:]) * np.sign(climbs[:, :1] + (climbs[:, :1] == 0))
        self.flattest, self.steepest = float(climbs.min()), float(np.abs(climbs).max())
        spacings = self.heights[:, 1:2] + self.heights[:, 3:] * self.times
        self.spacings = float(spacings.min()), float(spacings.max())

    def squares(self, views: slice) -> tuple[np.ndarray, np.ndarray]:
        """Indexed (view, row) and (view, column). Their sum is a ray's length per unit of time, squared.

        The columns are padded to whole blocks.
        """
        first, down, across = self._lengthwise[views, 1].transpose(1, 2, 0)[..., None]
        columns = np.arange(BLOCK * math.ceil(self.columns / BLOCK))
        y, x = first[1:] + across[1:] * columns
        return np.square(first[0] + down[0] * self.places, order="C"), np.add(y * y, x * x, order="C")


def _ahead(lines: np.ndarray) -> np.ndarray:
    """For each view, the (y, x) of the level unit vector that points straight at the detector."""
    normal = lines[:, :, 2, :0:-1].sum(axis=1) * [1, -1]
    normal *= np.sign(np.sum(normal * lines[:, 1, 0, 1:], axis=1, keepdims=True))
    return normal / np.hypot(*normal.T)[:, None]
