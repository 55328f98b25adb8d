"""Where the source and the detector are in each view. All that traces rays starts from here."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

_ROUNDING = 1e-12  # of a vector's length


class Views(NamedTuple):
    """One (z, y, x) vector per view in each array, measured from the middle of the volume."""

    source: np.ndarray | None  # None for parallel rays
    direction: np.ndarray  # of parallel rays, or of a cone's central ray; of length 1
    detector: np.ndarray  # the place of the pixel from which rows and columns are counted
    row_step: np.ndarray
    column_step: np.ndarray

    def picked(self, views: np.ndarray | slice) -> Self:
        return type(self)._make(None if vectors is None else vectors[views] for vectors in self)

    def lowered(self, height: float | np.ndarray) -> Self:
        down = np.multiply.outer(height, [1.0, 0, 0])
        source = None if self.source is None else self.source - down
        return self._replace(source=source, detector=self.detector - down)

    def counted_from(self, row: float | np.ndarray, column: float | np.ndarray) -> Self:
        """With another pixel as the first. It may differ from view to view."""
        row, column = np.reshape(row, (-1, 1)), np.reshape(column, (-1, 1))
        return self._replace(detector=self.detector + row * self.row_step + column * self.column_step)

    def lines(self) -> np.ndarray:
        """Shape (views, 2, 3, 3): a point and a heading, each as (first pixel, change per row, per column).

        A cone's point is its source, and its heading reaches the detector.
        """
        lines = np.zeros((len(self.direction), 2, 3, 3))
        pixels = np.stack([self.detector, self.row_step, self.column_step], axis=1)
        if self.source is None:
            lines[:, 0], lines[:, 1, 0] = pixels, self.direction
        else:
            lines[:, 0, 0], lines[:, 1] = self.source, pixels
            lines[:, 1, 0] -= self.source
        return lines

    def matrices(self) -> np.ndarray:
        """Shape (views, 3, 4). They take (z, y, x, 1) to (row, column, 1) times a point's depth.

        That is 0 at a cone's source and 1 on its detector, and for parallel rays 1 everywhere.
        """
        origin = self.detector if self.source is None else self.source
        ahead = self.direction if self.source is None else self.detector - self.source
        inverse = np.linalg.inv(np.stack([self.row_step, self.column_step, ahead], axis=2))
        matrices = np.concatenate([inverse, -inverse @ origin[:, :, None]], axis=2)
        if self.source is None:
            matrices[:, 2] = 0, 0, 0, 1
        return matrices

    def rays(self, rows: ArrayLike, columns: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """A point and the heading of some pixels, each indexed (axis, view, row, column)."""
        lines = self.lines().transpose(2, 1, 3, 0)[..., None, None]
        points, headings = lines[0] + lines[1] * np.reshape(rows, (-1, 1)) + lines[2] * np.ravel(columns)
        return points, headings

    @property
    def level(self) -> np.ndarray:
        """The direction as seen from above, of length 1."""
        return self.direction * [0, 1, 1] / np.hypot(*self.direction.T[1:])[:, None]

    def heights(self, rows: ArrayLike, columns: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The z of some `rays` abreast of the axis, and how much they climb per length along `level`."""
        (points, headings), level = self.rays(rows, columns), self.level.T[..., None, None]
        slopes = headings[0] / np.sum(headings * level, axis=0)
        return points[0] - slopes * np.sum(points * level, axis=0), slopes

    def places_on(self, other: Self, rows: ArrayLike, columns: ArrayLike) -> np.ndarray:
        """The rows and the columns at which the first view's `rays` meet another detector."""
        matrix, pixels = (
            other.picked(slice(1)).matrices()[0],
            np.add(*self.picked(slice(1)).rays(rows, columns)),
        )
        shadows = np.tensordot(matrix[:, :3], pixels[:, 0], 1) + matrix[:, 3, None, None]
        return shadows[:2] / np.maximum(shadows[2], _ROUNDING)

    def straightened(self) -> Self:
        """With each detector turned about its first pixel to be `upright`, with rows that count upwards."""
        down, across = (np.linalg.norm(step, axis=1, keepdims=True) for step in self[3:])
        side = np.cross([1.0, 0, 0], self.level)
        side *= np.sign(np.sum(side * self.column_step, axis=1, keepdims=True))
        stretch = 1 / np.hypot(*self.direction.T[1:])[:, None]  # so that it catches as many rays
        return self._replace(row_step=down * stretch * [1, 0, 0], column_step=across * side)

    def upright(self) -> Self | None:
        """The same rays with rows that count along z and level columns, or None if they have no such form.

        Seen from above, all the rays of a column then run along one line.
        """
        pixels = np.array([self.detector, self.row_step, self.column_step])
        if self.source is None:  # the pixels of parallel rays may slide along them
            level = self.direction * [0, 1, 1]
            if not (squares := np.sum(level**2, axis=1)).all():
                return None
            pixels -= (np.sum(pixels * level, axis=2) / squares)[:, :, None] * self.direction
        detector, down, across = pixels
        for step, stray in ((down, down[:, 1:]), (across, across[:, :1])):
            if (np.abs(stray) >= _ROUNDING * np.linalg.norm(step, axis=1, keepdims=True)).any():
                return None
        return self._replace(detector=detector, row_step=down * [1, 0, 0], column_step=across * [0, 1, 1])
