"""A box of a scan's grid as a problem of its own. A coarse volume accounts for all that lies outside it."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from .geometry import Geometry
from .measurement import Measurement
from .operators import Operator

# Pixels, for each one that is binned. Smoothing by this makes the shadow of coarse blocks look like that of
# their linear interpolation: a block's own spread is 0.29, and a little more hides its steps.
_SPREAD = 0.35


@dataclass(frozen=True, eq=False)
class Windows:
    """The pixels that see a box: in each view a window, of one size, that follows the box's shadow."""

    views: np.ndarray  # those that see it
    corners: np.ndarray  # (view, 2): the first row and column of each window
    shape: tuple[int, int]

    @classmethod
    def on(cls, geometry: Geometry, low: np.ndarray, high: np.ndarray) -> Self:
        """For the box between two points, measured from the middle of the geometry's volume."""
        points = np.array([[*point, 1] for point in itertools.product(*zip(low, high, strict=True))])
        shadows, detector = geometry.vectors.matrices() @ points.T, (geometry.rows, geometry.columns)
        pixels = shadows[:, :2] / shadows[:, 2:] + [[geometry.center_row], [geometry.center]]
        ends = np.ceil(pixels.min(axis=2)), np.floor(pixels.max(axis=2)) + 1
        first, stop = (end.clip(0, detector).astype(int) for end in ends)
        if not (views := np.flatnonzero((stop > first).all(axis=1))).size:
            raise ValueError("No view sees this region (`region`). Choose one nearer to the middle.")
        first, stop = first[views], stop[views]
        if not geometry.pitch:  # the fastest projectors need the same rows in all views
            first[:, 0], stop[:, 0] = first[:, 0].min(), stop[:, 0].max()
        height, width = shape = (stop - first).max(axis=0)
        return cls(views, ((first + stop - shape) // 2).clip(0, detector - shape), (int(height), int(width)))

    @property
    def rows(self) -> range:
        """Those of the detector that any window holds."""
        return range(self.corners[:, 0].min(), self.corners[:, 0].max() + self.shape[0])

    def geometry(self, whole: Geometry, middle: np.ndarray) -> Geometry:
        """Their rays, for a volume whose middle lies at this point."""
        rows, columns = (self.corners + np.subtract(self.shape, 1) / 2 - (whole.center_row, whole.center)).T
        views = whole.vectors.picked(self.views).counted_from(rows, columns)
        source = None if views.source is None else views.source - middle
        return whole.listed(views._replace(source=source, detector=views.detector - middle), self.shape)

    def fill(self, out: np.ndarray, band: np.ndarray, first_row: int) -> None:
        """Copy into the windows their part of some whole rows of all views."""
        for window, view, (row, column) in zip(out, self.views, self.corners, strict=True):
            part = band[view, max(row - first_row, 0) :, column : column + self.shape[1]]
            room = window[max(first_row - row, 0) :]
            room[: len(part)] = part[: len(room)]


def shadow_of(volume: np.ndarray, projector: Operator, binning: int) -> np.ndarray:
    """Of a coarse volume on fine pixels, as if its voxels ran smoothly into each other."""
    shadow, spread = projector.forward(volume), _SPREAD * math.sqrt(binning**2 - 1)
    return scipy.ndimage.gaussian_filter(shadow, (0, spread, spread), mode="nearest", output=shadow)


def resampled(
    volume: np.ndarray, origin: Sequence[float], sides: Sequence[float], fine: Measurement
) -> np.ndarray:
    """A volume with this origin and voxel size on a measurement's grid, by linear interpolation."""
    assert fine.origin is not None
    scale, first = np.divide(fine.voxel_size, sides), np.subtract(fine.origin, origin) / sides
    return scipy.ndimage.affine_transform(volume, scale, first, fine.volume_shape, order=1, mode="nearest")
