"""Parallel and cone beams."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks
from .directions import circle_frames, sphere_frames


@dataclass(frozen=True, eq=False, init=False, repr=False)
class _Beam:
    """Views of a flat detector. Pixel (i, j) lies i − center_row rows and j − center columns off the axis.

    Parallel rays come from a source at infinity, so a formula that divides by its distance serves all beams.
    """

    angles_deg: np.ndarray | None  # None for free directions
    detector_shape: tuple[int, ...]  # (rows, columns), or (columns,) for a sinogram
    pixel_size: tuple[float, float]  # (row, column)
    center: float
    center_row: float
    direction: np.ndarray
    row_step: np.ndarray
    column_step: np.ndarray
    source_origin: float = math.inf
    source_detector: float = math.inf
    lift: float = 0.0

    def __init__(
        self,
        angles_deg: ArrayLike,
        detector_shape: int | Sequence[int],
        *,
        pixel_size: float | Sequence[float] = 1,
        center: float | None = None,
        center_row: float | None = None,
    ) -> None:
        angles = checks.finite("angles_deg", checks.floats("angles_deg", angles_deg, np.float64))
        if angles.ndim != 1 or not angles.size:
            raise ValueError(f"angles_deg must list one angle per view, but it has shape {angles.shape}.")
        self._set(detector_shape=checks.shape("detector_shape", detector_shape, (1, 2)))
        height, width = checks.sizes("pixel_size", pixel_size, 2)
        direction, row_axis, column_axis = circle_frames(angles)
        self._set(
            angles_deg=angles,
            pixel_size=(height, width),
            center=_or_middle("center", center, self.columns),
            center_row=_or_middle("center_row", center_row, self.rows),
            direction=direction,
            row_step=row_axis * height,
            column_step=column_axis * width,
        )

    def _set(self, **fields: Any) -> None:
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                value = np.array(value, order="C")
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    @property
    def views(self) -> int:
        return len(self.direction)

    @property
    def rows(self) -> int:
        return self.detector_shape[0] if len(self.detector_shape) == 2 else 1

    @property
    def columns(self) -> int:
        return self.detector_shape[-1]

    @property
    def data_shape(self) -> tuple[int, ...]:
        return (self.views, *self.detector_shape)

    @property
    def is_circular(self) -> bool:
        """Whether the views differ only by a turn about z."""
        return self.angles_deg is not None

    @property
    def is_divergent(self) -> bool:
        """Whether the rays spread from a point."""
        return math.isfinite(self.source_origin)

    @property
    def magnification(self) -> float:
        return self.source_detector / self.source_origin if self.is_divergent else 1.0

    @property
    def pixel_at_axis(self) -> tuple[float, float]:
        """The height and width of a pixel as it appears at the rotation axis."""
        return self.pixel_size[0] / self.magnification, self.pixel_size[1] / self.magnification

    def binned(self, rows: int, columns: int) -> Self:
        """With so many rows and columns joined into a pixel. Those left over at the far ends are dropped."""
        rows, columns = checks.count("rows", rows), checks.count("columns", columns)
        shape = (self.rows // rows, self.columns // columns)
        coarse = copy.copy(self)
        coarse._set(
            detector_shape=checks.shape("the binned detector", shape)[-len(self.detector_shape) :],
            pixel_size=(self.pixel_size[0] * rows, self.pixel_size[1] * columns),
            center=(self.center + 0.5) / columns - 0.5,
            center_row=(self.center_row + 0.5) / rows - 0.5,
            row_step=self.row_step * rows,
            column_step=self.column_step * columns,
        )
        return coarse

    def select_rows(self, first: int, stop: int, lift: float = 0) -> Self:
        """Only these detector rows, for a volume whose middle lies `lift` rows further along.

        For a cone, those are rows as they appear at the rotation axis.
        """
        part = copy.copy(self)
        part._set(detector_shape=(stop - first, self.columns), center_row=self.center_row - first)
        part._raise_volume(lift)
        return part

    def _raise_volume(self, rows: float) -> None:
        self._set(center_row=self.center_row + rows)

    def select_views(self, indices: ArrayLike | slice) -> Self:
        """Only these views, picked as from an array: by numbers, a mask or a slice."""
        kept = np.arange(self.views)[indices if isinstance(indices, slice) else np.asarray(indices)]
        if kept.ndim != 1 or not kept.size:
            raise ValueError("indices must pick a list of at least one view.")
        part = copy.copy(self)
        part._set(**{name: getattr(self, name)[kept] for name in ("direction", "row_step", "column_step")})
        if self.angles_deg is not None:
            part._set(angles_deg=self.angles_deg[kept])
        return part

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.views} views of {self.detector_shape}, centre {self.center:g}>"


class ParallelBeam(_Beam):
    """Parallel rays, turning about z. `lebedev` and `from_vectors` give free directions instead.

    At angle θ, in (z, y, x), rays run along (0, −cos θ, −sin θ) and columns count along (0, −sin θ, cos θ).

    Parameters
    ----------
    angles_deg : array_like
        One angle per view, in any order.
    detector_shape : int or (int, int)
        (rows, columns), or the number of columns for the sinogram of a 2D image.
    pixel_size : float or (float, float), optional
        One length, or (height, width).
    center, center_row : float, optional
        The column on which the rotation axis falls and the row level with the middle of the volume,
        counted from 0. The default is the middle of the detector.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> tv.ParallelBeam(np.arange(0, 180, 2), (16, 96), pixel_size=0.05, center=46.2).data_shape
    (90, 16, 96)
    """

    @classmethod
    def lebedev(
        cls, views: int, detector_shape: Sequence[int], *, pixel_size: float | Sequence[float] = 1
    ) -> Self:
        """Directions spread evenly over the sphere: a Lebedev set if one has this many, else a spiral."""
        direction, row_axis, column_axis = sphere_frames(checks.count("views", views))
        height, width = checks.sizes("pixel_size", pixel_size, 2)
        return cls.from_vectors(direction, row_axis * height, column_axis * width, detector_shape)

    @classmethod
    def from_vectors(
        cls, direction: ArrayLike, row_step: ArrayLike, column_step: ArrayLike, detector_shape: Sequence[int]
    ) -> Self:
        """Free directions. Each argument has one (z, y, x) vector per view; the detector is centred."""
        rays = _vectors("direction", direction)
        down, across = _vectors("row_step", row_step), _vectors("column_step", column_step)
        if not len(rays) == len(down) == len(across):
            raise ValueError(
                "direction, row_step and column_step need one vector per view each, "
                f"but they hold {len(rays)}, {len(down)} and {len(across)}."
            )
        beam = cls(np.zeros(len(rays)), detector_shape)
        beam._set(
            angles_deg=None,
            pixel_size=(float(np.linalg.norm(down[0])), float(np.linalg.norm(across[0]))),
            direction=rays / np.linalg.norm(rays, axis=1, keepdims=True),
            row_step=down,
            column_step=across,
        )
        return beam


class ConeBeam(_Beam):
    """Rays from a point source that circles z, onto a flat detector. One detector row makes it a fan.

    Parameters
    ----------
    angles_deg, detector_shape, center
        As for `ParallelBeam`.
    source_origin, source_detector : float
        The distances from the source to the rotation axis, and to the detector.
    pixel_size : float or (float, float), optional
        One length, or (height, width), measured on the detector.
    center_row : float, optional
        The row level with the source, counted from 0. The default is the middle one.
    lift : float, optional
        From the plane of the source to the middle of the volume, positive towards higher rows and slices.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> cone = tv.ConeBeam(np.arange(360), (24, 96), source_origin=40, source_detector=80, pixel_size=0.1)
    >>> cone.pixel_at_axis
    (0.05, 0.05)
    """

    def __init__(
        self,
        angles_deg: ArrayLike,
        detector_shape: int | Sequence[int],
        *,
        source_origin: float,
        source_detector: float,
        pixel_size: float | Sequence[float] = 1,
        center: float | None = None,
        center_row: float | None = None,
        lift: float = 0.0,
    ) -> None:
        super().__init__(
            angles_deg, detector_shape, pixel_size=pixel_size, center=center, center_row=center_row
        )
        self._set(
            source_origin=checks.positive("source_origin", source_origin),
            source_detector=checks.positive("source_detector", source_detector),
            lift=checks.number("lift", lift),
        )
        if self.source_detector < self.source_origin:
            raise ValueError(
                f"source_detector ({self.source_detector:g}) is less than source_origin "
                f"({self.source_origin:g}), which puts the detector before the object. "
                "Measure both from the source."
            )

    def _raise_volume(self, rows: float) -> None:
        self._set(lift=self.lift + rows * self.pixel_size[0] / self.magnification)


Geometry = ParallelBeam | ConeBeam


def _or_middle(name: str, index: float | None, pixels: int) -> float:
    return (pixels - 1) / 2 if index is None else checks.number(name, index)


def _vectors(name: str, values: ArrayLike) -> np.ndarray:
    vectors = np.atleast_2d(checks.finite(name, checks.floats(name, values, np.float64)))
    if vectors.shape[1:] != (3,) or not vectors.size:
        raise ValueError(f"{name} must have shape (views, 3), not {vectors.shape}.")
    if not vectors.any(axis=1).all():
        raise ValueError(f"{name} holds a zero vector. Give every view one with a length.")
    return vectors
