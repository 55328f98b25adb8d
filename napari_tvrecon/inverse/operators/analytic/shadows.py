"""Where voxels fall on the views of a scan about z."""

from itertools import product
from typing import NamedTuple, Self

import numpy as np

from ....compute import simd
from ....compute.jit import inlined
from ...geometry import Views
from .._projection import Grid


class Shadows(NamedTuple):
    """A voxel is at row zoom · (z, y, x, 1)·rows and column zoom · (y, x, 1)·columns of an upright view.

    Its zoom is 1/(1 + (y, x)·depths).
    """

    z: np.ndarray
    y: np.ndarray
    x: np.ndarray
    rows: np.ndarray  # these three have a line for each view
    columns: np.ndarray
    depths: np.ndarray  # zero for parallel rays

    @classmethod
    def of(cls, views: Views, grid: Grid) -> Self:
        matrices = views.matrices()
        matrices /= matrices[:, 2:, 3:]
        z, y, x = grid.centres()
        return cls(z, y, x, matrices[:, 0].copy(), matrices[:, 1, 1:].copy(), matrices[:, 2, 1:3].copy())

    def of_views(self, views: slice) -> Self:
        return self._replace(rows=self.rows[views], columns=self.columns[views], depths=self.depths[views])

    def counted_from(self, row: float, column: float) -> Self:
        depths = np.insert(self.depths, 2, 1, axis=1)
        return self._replace(
            rows=self.rows - row * np.insert(depths, 0, 0, axis=1), columns=self.columns - column * depths
        )

    def most_zoom(self) -> float:
        return 1 / (1 - float((np.abs(self.depths) @ [self.y[-1], self.x[-1]]).max()))

    def of_corners(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of the outermost voxels, indexed (view, corner)."""
        corners = np.array(list(product(self.z[[0, -1]], self.y[[0, -1]], self.x[[0, -1]], [1]))).T
        zooms = 1 / (1 + self.depths @ corners[1:3])
        return self.rows @ corners * zooms, self.columns @ corners[1:] * zooms

    def extent(self, rows: int, columns: int) -> tuple[range, range]:
        """The rows and columns on which they fall, up to a detector's width beyond its sides."""
        levels, places = self.of_corners()
        low, high = np.clip([levels.min(), levels.max() + 1], 0, rows - 1).astype(int)
        left, right = np.floor([places.min(), places.max()]).clip(-columns, 2 * columns - 2)
        return range(low, high + 1), range(int(left), int(right) + 2)


@inlined
def of_column(shadows: Shadows, view: int, y: simd.Vector, x: simd.Vector) -> tuple:
    """The zoom of a column of voxels, the row of its z = 0, and its column."""
    zoom = 1.0 / (y * shadows.depths[view, 0] + (x * shadows.depths[view, 1] + 1.0))
    row = y * shadows.rows[view, 1] + (x * shadows.rows[view, 2] + shadows.rows[view, 3])
    column = y * shadows.columns[view, 0] + (x * shadows.columns[view, 1] + shadows.columns[view, 2])
    return zoom, zoom * row, zoom * column
