"""The numbers of a scanner that can be fitted, and where they send a point."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Rig:
    """Lengths count the file's columns, as they appear at the rotation axis.

    Every number passes smoothly through parallel rays, so a fit can start from those. A source on the far
    side, with a negative `opening`, is a sample that turned the other way.
    """

    row: float  # of the file, at which the axis crosses the column `center`
    center: float
    tilt: float = 0.0  # degrees, as for a `Pose`
    slant: float = 0.0  # degrees by which the detector is turned about the axis
    stretch: float = 1.0  # a factor on the angles
    turn: float = 0.0  # degrees added to them
    opening: float = 0.0  # one over the distance from the source
    climb: float = 0.0  # the slope of the ray to `row`, which is the source's height over its distance
    lean: float = 0.0  # degrees
    pitch: float = 0.0
    aspect: float = 1.0  # a pixel's height over its width

    def moved(self, steps: dict[str, float]) -> Self:
        return replace(self, **{name: getattr(self, name) + float(step) for name, step in steps.items()})

    def reversed(self) -> Self:
        """What casts the same views, of the mirrored object, with the angles negated."""
        names = ("slant", "opening", "climb", "lean", "pitch")
        return replace(self, **{name: -getattr(self, name) for name in names})

    @property
    def source_row(self) -> float:
        return float(self.row + self.climb / self.opening * np.cos(np.radians(self.tilt)) / self.aspect)

    def center_at(self, row: float) -> float:
        return float(self.center + (row - self.row) * self.aspect * np.tan(np.radians(self.tilt)))

    def cameras(self, angles_deg: np.ndarray) -> np.ndarray:
        """For each view, the matrix from (z, y, x, 1) to (row, column, 1) over the magnification."""
        turns = self.stretch * (angles_deg - angles_deg.mean())
        (sin, cos), zero = _sin_cos(turns + self.turn), np.zeros(len(turns))
        up = np.stack([zero + 1, zero, zero, -self.pitch * turns / 360], axis=1)
        ahead, side = np.stack([zero, -cos, -sin, zero], axis=1), np.stack([zero, -sin, cos, zero], axis=1)
        sin, cos = _sin_cos(self.lean)
        up, ahead = cos * up - sin * ahead, cos * ahead + sin * up
        sin, cos = _sin_cos(self.slant)
        along = cos * (up + self.climb * ahead) - sin * self.climb * side
        depth = cos * (self.opening * ahead + (0, 0, 0, 1)) - sin * self.opening * side
        sin, cos = _sin_cos(self.tilt)
        row = self.row * depth + (cos * along - sin * side) / self.aspect
        return np.stack([row, self.center * depth + sin * along + cos * side, depth], axis=1)

    def obliquity(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """How much longer the ray to each pixel is than one at right angles to the detector."""
        rise = self.opening * self.aspect * (rows[:, None] - self.row) - self.climb
        return np.sqrt(1 + rise**2 + (self.opening * (columns - self.center)) ** 2)


def _sin_cos(degrees: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
