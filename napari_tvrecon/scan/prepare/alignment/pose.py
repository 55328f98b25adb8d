"""Where the rotation axis and each view lie on the detector, and resampling that puts them upright."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from ....common.progress import checkpoint

MOST_TILT = 55  # degrees; an axis that leans further is better seen with rows and columns swapped

# What turns samples into the coefficients of a cubic spline, cut short so that a result depends on nearby
# rows alone. SciPy's own filter reaches through the whole image.
_SPLINE_FILTER = (np.sqrt(3) - 2) ** np.abs(np.arange(-5, 6))
_SPLINE_FILTER /= _SPLINE_FILTER.sum()
SPLINE_REACH = len(_SPLINE_FILTER) // 2 + 2


@dataclass(frozen=True, eq=False)
class Pose:
    """In the file's pixels. The axis crosses `center_row` at the column `center`."""

    center_row: float
    center: float
    tilt: float = 0.0  # degrees; positive if the axis leans towards later columns in later rows
    shifts: np.ndarray | None = None  # (view, 2): the rows and columns by which each lies past its place
    aspect: float = 1.0  # a pixel's height over its width

    def place(self, along: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The row and column of points so many rows along the axis and columns across it, if unshifted."""
        sin, cos = np.sin(np.radians(self.tilt)), np.cos(np.radians(self.tilt))
        return (
            self.center_row + along * cos - across * (sin / self.aspect),
            self.center + along * (sin * self.aspect) + across * cos,
        )

    def shifted(self, along: np.ndarray, across: np.ndarray) -> Self:
        """With each view so much further along and across the axis."""
        further = np.transpose(self.place(along, across)) - (self.center_row, self.center)
        return replace(self, shifts=further if self.shifts is None else self.shifts + further)

    def centered(self) -> Self:
        """With shifts that average zero. What they shared across the axis goes to the centre."""
        if self.shifts is None:
            return self
        down, right = self.shifts.mean(axis=0)
        center = self.center + right - down * np.tan(np.radians(self.tilt)) * self.aspect
        return replace(self, center=float(center), shifts=self.shifts - (down, right))

    def across(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """How many columns these pixels lie from the axis."""
        sin, cos = np.sin(np.radians(self.tilt)), np.cos(np.radians(self.tilt))
        return (columns - self.center) * cos - (rows - self.center_row) * (sin * self.aspect)


def resample(image: np.ndarray, positions: np.ndarray, *, cubic: bool = False) -> np.ndarray:
    """The image at (rows, columns). Its edges go on for ever."""
    if cubic:
        for axis in (0, 1):
            image = scipy.ndimage.correlate1d(image, _SPLINE_FILTER, axis, mode="nearest")
    parts, order = [], 3 if cubic else 1
    for part in np.array_split(positions, 1 + positions[0].size // 2**20, axis=1):
        checkpoint()
        parts.append(scipy.ndimage.map_coordinates(image, part, order=order, mode="nearest", prefilter=False))
    return np.concatenate(parts)


def on_detector(positions: np.ndarray, shape: tuple[int, ...], margin: float = 0.0) -> np.ndarray:
    """1 for the positions that lie `margin` pixels within the outermost ones, fading to 0 over one pixel."""
    share = np.ones(positions.shape[1:], np.float32)
    for indices, size in zip(positions, shape, strict=True):
        if size > 4 * margin:
            share *= np.clip(np.minimum(indices, size - 1 - indices) + 1 - margin, 0, 1)
    return share
