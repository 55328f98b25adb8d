"""Where voxels fall on the views of a circular scan."""

from typing import NamedTuple, Self

import numpy as np

from ....compute import simd
from ....compute.jit import inlined
from ...geometry import Geometry
from .._projection import Grid


class Shadows(NamedTuple):
    """A voxel is at column `center` + zoom · (y, x)·columns and at row `center_row` + zoom · height.

    Its zoom is 1/(1 + (y, x)·depths).
    """

    heights: np.ndarray
    y: np.ndarray
    x: np.ndarray
    columns: np.ndarray  # shape (views, 2)
    depths: np.ndarray  # likewise; zero for parallel rays
    center_row: float
    center: float

    @classmethod
    def of(cls, geometry: Geometry, grid: Grid) -> Self:
        height, width = geometry.pixel_at_axis
        z, y, x = grid.centres()
        columns = geometry.column_step[:, 1:] / (geometry.pixel_size[1] * width)
        depths = geometry.direction[:, 1:] / geometry.source_origin
        heights = (z + geometry.lift) / height
        return cls(heights, y, x, columns, depths, geometry.center_row, geometry.center)

    def of_views(self, views: slice) -> Self:
        return self._replace(columns=self.columns[views], depths=self.depths[views])

    def zooms(self) -> tuple[float, float]:
        """The least and the most."""
        reach = float((np.abs(self.depths) @ [self.y[-1], self.x[-1]]).max())
        return 1 / (1 + reach), 1 / (1 - reach)

    def extent(self, geometry: Geometry) -> tuple[slice, range]:
        """The rows and columns on which they fall, up to a detector's width beyond its sides."""
        levels = self.center_row + np.outer(self.heights[[0, -1]], self.zooms())
        low, high = np.clip([levels.min(), levels.max() + 1], 0, geometry.rows - 1).astype(int)
        corners = np.array([[y, x] for y in self.y[[0, -1]] for x in self.x[[0, -1]]]).T
        places = self.center + self.columns @ corners / (1 + self.depths @ corners)
        left, right = np.floor([places.min(), places.max()]).clip(-geometry.columns, 2 * geometry.columns - 2)
        return slice(low, high + 1), range(int(left), int(right) + 2)


@inlined
def zoom_and_column(shadows: Shadows, view: int, y: simd.Vector | float, x: simd.Vector | float) -> tuple:
    zoom = 1.0 / (y * shadows.depths[view, 0] + (x * shadows.depths[view, 1] + 1.0))
    return zoom, zoom * (y * shadows.columns[view, 0] + x * shadows.columns[view, 1]) + shadows.center
