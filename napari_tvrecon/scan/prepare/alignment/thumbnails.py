"""Small copies of views, which know where their pixels lie in the file's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from ...robust import still
from .pose import Pose, on_detector, resample


@dataclass(frozen=True, eq=False)
class Thumbnails:
    values: np.ndarray  # line integrals (view, row, column)
    angles: np.ndarray  # degrees
    first: tuple[float, float] = (0, 0)  # the file's row and column at the middle of the first pixel
    pitch: tuple[int, int] = (1, 1)  # the file's rows and columns from one pixel to the next
    focal_length: float = np.inf  # from the source to the detector, in the file's columns

    @property
    def rows(self) -> np.ndarray:
        return self.first[0] + self.pitch[0] * np.arange(self.values.shape[1])

    @property
    def columns(self) -> np.ndarray:
        return self.first[1] + self.pitch[1] * np.arange(self.values.shape[2])

    def shrunk(self, side: int) -> Self:
        """Binned until the geometric mean of the height and the width is about `side`."""
        views, *shape = self.values.shape
        down, across = bin_factors(shape, side)
        height, width = shape[0] // down, shape[1] // across
        bins = self.values[:, : height * down, : width * across].reshape(views, height, down, width, across)
        return replace(
            self,
            values=np.einsum("vrdca->vrc", bins) / np.float32(down * across),
            first=(float(self.rows[:down].mean()), float(self.columns[:across].mean())),
            pitch=(self.pitch[0] * down, self.pitch[1] * across),
        )

    def pyramid(self, coarsest: int) -> list[Self]:
        """From a side of about `coarsest` up to this one, each level about twice the last."""
        levels = {self.pitch: self}
        while max(bin_factors(self.values.shape[1:], coarsest)) > 1:
            level = self.shrunk(coarsest)
            levels[level.pitch] = level
            coarsest *= 2
        return [levels[pitch] for pitch in sorted(levels, reverse=True)]

    def blurred(self, sigma: float, aspect: float = 1.0) -> Self:
        """Alike in all directions, for a file's pixels of this height over width, lest it mimic a tilt."""
        height = float(np.clip(aspect * self.pitch[0] / self.pitch[1], 0.5, 2))
        sigmas = 0, sigma * max(1, 1 / height), sigma * max(1, height)
        return replace(self, values=scipy.ndimage.gaussian_filter(self.values, sigmas, mode="nearest"))

    def destriped(self) -> Self:
        """Without what is narrow and stands still. That is a fault of the detector, or mirrors itself."""
        usual = still(self.values)
        beside = scipy.ndimage.median_filter(usual, (1, 9), mode="nearest")
        return replace(self, values=self.values - (usual - beside))

    def transposed(self, aspect: float) -> Self:
        values = self.values.transpose(0, 2, 1)
        return type(self)(values, self.angles, self.first[::-1], self.pitch[::-1], self.focal_length / aspect)

    def reversed(self) -> Self:
        return replace(self, angles=-self.angles)

    def unshifted(self, shifts: np.ndarray) -> Self:
        return replace(self, values=self.upright(Pose(0, 0, shifts=shifts), self.rows, self.columns)[0])

    def upright(
        self, pose: Pose, along: np.ndarray, across: np.ndarray, margin: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The views on a grid of distances along and across the axis, and how far each value was measured."""
        first, pitch = (np.reshape(pair, (2, 1, 1)) for pair in (self.first, self.pitch))
        grid = (np.array(pose.place(along[:, None], across)) - first) / pitch
        shape = self.values.shape[1:]
        if pose.shifts is None:
            measured = on_detector(grid, shape, margin)
            return np.array([resample(view, grid) for view in self.values]), measured[None]
        values, measured = np.empty((2, len(self.values), *grid.shape[1:]), np.float32)
        for view, shift in enumerate(pose.shifts):
            positions = grid + shift[:, None, None] / pitch
            values[view] = resample(self.values[view], positions, cubic=True)
            measured[view] = on_detector(positions, shape, margin)
        return values, measured


def bin_factors(shape: Sequence[int], side: int) -> tuple[int, int]:
    """The same for rows and columns, unless that leaves a strip too few pixels."""
    factor = max(round(np.sqrt(shape[0] * shape[1]) / side), round(shape[1] / side / 2))
    down, across = (max(1, min(factor, pixels // 12)) for pixels in shape)
    return down, across
