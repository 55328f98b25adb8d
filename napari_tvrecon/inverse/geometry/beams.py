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
from .nominal import nominal_parameters
from .views import Views

MOST_LEAN = 80  # degrees, of laminography and of a slant; at 90 all views would be one, or have no width
_PARAMETERS = (
    *("angles_deg", "detector_shape", "pixel_size", "center", "center_row", "lift"),
    *("tilt", "slant", "laminography", "pitch", "shifts"),
)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class _Beam:
    """Views of a flat detector. The rays follow `vectors`, which count from the pixel (center_row, center).

    The other fields are the parameters that made the vectors or, if those were listed, the nearest such.
    Parallel rays come from a source at infinity, so a formula that divides by its distance serves all beams.
    """

    vectors: Views
    angles_deg: np.ndarray | None  # None for views that do not turn about z
    detector_shape: tuple[int, ...]  # (rows, columns), or (columns,) for a sinogram
    pixel_size: tuple[float, float]  # (row, column)
    center: float
    center_row: float
    source_origin: float = math.inf
    source_detector: float = math.inf
    lift: float = 0.0
    tilt: float = 0.0
    slant: float = 0.0
    laminography: float = 0.0
    pitch: float = 0.0
    shifts: np.ndarray | None = None
    is_listed: bool = False  # made from vectors

    def __init__(
        self,
        angles_deg: ArrayLike,
        detector_shape: int | Sequence[int],
        *,
        pixel_size: float | Sequence[float] = 1,
        center: float | None = None,
        center_row: float | None = None,
        lift: float = 0.0,
        tilt: float = 0.0,
        slant: float = 0.0,
        laminography: float = 0.0,
        pitch: float = 0.0,
        shifts: ArrayLike | None = None,
    ) -> None:
        angles = checks.finite("angles_deg", checks.floats("angles_deg", angles_deg, np.float64))
        if angles.ndim != 1 or not angles.size:
            raise ValueError(f"angles_deg must list one angle per view, but it has shape {angles.shape}.")
        if shifts is not None:
            shifts = checks.finite("shifts", checks.floats("shifts", shifts, np.float64))
            shifts = checks.shaped("shifts", shifts, (len(angles), 2))
        self._set(detector_shape=checks.shape("detector_shape", detector_shape, (1, 2)))
        self._set(
            angles_deg=angles,
            pixel_size=checks.sizes("pixel_size", pixel_size, 2),
            center=_or_middle("center", center, self.columns),
            center_row=_or_middle("center_row", center_row, self.rows),
            lift=checks.number("lift", lift),
            tilt=checks.number("tilt", tilt),
            slant=_lean("slant", slant),
            laminography=_lean("laminography", laminography),
            pitch=checks.number("pitch", pitch),
            shifts=shifts,
        )
        self._set(vectors=self._placed(angles))

    def _placed(self, angles: np.ndarray) -> Views:
        level, up, side = circle_frames(angles)
        direction, rise = _turned(level, up, self.laminography)
        across, down = _turned(_turned(side, direction, self.slant)[0], rise, self.tilt)
        source, detector = None, np.zeros_like(direction)
        if self.is_divergent:
            source = -self.source_origin * direction
            detector = source + self.source_detector * direction
        views = Views(source, direction, detector, down * self.pixel_size[0], across * self.pixel_size[1])
        views = views.lowered(self.lift - self.pitch * (angles - _middle(angles)) / 360)
        return views if self.shifts is None else views.counted_from(*-self.shifts.T)

    @classmethod
    def listed(cls, vectors: Views, detector_shape: int | Sequence[int]) -> Self:
        """Of vectors that count from the middle of the detector."""
        beam = object.__new__(cls)
        beam._set(detector_shape=checks.shape("detector_shape", detector_shape, (1, 2)), is_listed=True)
        vectors, parameters = nominal_parameters(vectors, beam.rows, beam.columns)
        beam._set(vectors=vectors, **parameters)
        return beam

    def _set(self, **fields: Any) -> None:
        for name, value in fields.items():
            frozen = Views._make(map(_frozen, value)) if isinstance(value, Views) else _frozen(value)
            object.__setattr__(self, name, frozen)

    @property
    def direction(self) -> np.ndarray:
        return self.vectors.direction

    @property
    def row_step(self) -> np.ndarray:
        return self.vectors.row_step

    @property
    def column_step(self) -> np.ndarray:
        return self.vectors.column_step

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
        """Whether the views turn about z, and so have angles. Those of a helix do too."""
        return self.angles_deg is not None

    @property
    def is_divergent(self) -> bool:
        """Whether the rays spread from a point."""
        return math.isfinite(self.source_origin)

    @property
    def is_plain(self) -> bool:
        """Whether each row stays level with one slice, as far as shifts and a cone's spread allow."""
        return not (self.is_listed or self.tilt or self.laminography or self.pitch)

    @property
    def share_seeing(self) -> float:
        """The part of the views that see any one point of the axis. On a helix, the others have passed it."""
        height = self.rows * self.pixel_at_axis[0]
        turns = 0 if self.angles_deg is None else float(np.ptp(self.angles_deg)) / 360
        return height / max(abs(self.pitch) * turns, height)

    @property
    def magnification(self) -> float:
        return self.source_detector / self.source_origin if self.is_divergent else 1.0

    @property
    def pixel_at_axis(self) -> tuple[float, float]:
        """The height and width of a pixel as it appears at the rotation axis."""
        return self.pixel_size[0] / self.magnification, self.pixel_size[1] / self.magnification

    @property
    def parameters(self) -> dict[str, Any]:
        """The keywords that make this geometry."""
        if self.is_listed:
            raise ValueError("A geometry that was made from vectors has no parameters to change.")
        names = _PARAMETERS + ("source_origin", "source_detector") * self.is_divergent
        return {name: getattr(self, name) for name in names}

    def replace(self, **changes: Any) -> Self:
        """With other values for some of its `parameters`."""
        return type(self)(**self.parameters | changes)

    def binned(self, rows: int, columns: int) -> Self:
        """With so many rows and columns joined into a pixel. Those left over at the far ends are dropped."""
        rows, columns = checks.count("rows", rows), checks.count("columns", columns)
        shape = (self.rows // rows, self.columns // columns)
        return self._with(
            vectors=self.vectors._replace(
                row_step=self.row_step * rows, column_step=self.column_step * columns
            ),
            detector_shape=checks.shape("the binned detector", shape)[-len(self.detector_shape) :],
            pixel_size=(self.pixel_size[0] * rows, self.pixel_size[1] * columns),
            center=(self.center + 0.5) / columns - 0.5,
            center_row=(self.center_row + 0.5) / rows - 0.5,
            shifts=None if self.shifts is None else self.shifts / (rows, columns),
        )

    def cropped(self, rows: range, columns: range) -> Self:
        return self._with(
            detector_shape=(len(rows), len(columns)),
            center_row=self.center_row - rows.start,
            center=self.center - columns.start,
        )

    def select_rows(self, first: int, stop: int, lift: float = 0) -> Self:
        """Only these detector rows, for a volume whose middle lies `lift` rows further along z.

        For a cone, those are rows as they appear at the rotation axis.
        """
        height = lift * self.pixel_at_axis[0]
        part = self.cropped(range(first, stop), range(self.columns))
        return part._with(vectors=self.vectors.lowered(height), lift=self.lift + height)

    def select_views(self, indices: ArrayLike | slice) -> Self:
        """Only these views, picked as from an array: by numbers, a mask or a slice."""
        kept = np.arange(self.views)[indices if isinstance(indices, slice) else np.asarray(indices)]
        if kept.ndim != 1 or not kept.size:
            raise ValueError("indices must pick a list of at least one view.")
        part = self._with(
            vectors=self.vectors.picked(kept), shifts=None if self.shifts is None else self.shifts[kept]
        )
        if (angles := self.angles_deg) is not None:
            climb = self.pitch * (_middle(angles[kept]) - _middle(angles)) / 360
            part._set(angles_deg=angles[kept], lift=self.lift - climb)
        return part

    def _with(self, **fields: Any) -> Self:
        changed = copy.copy(self)
        changed._set(**fields)
        return changed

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
    lift : float, optional
        How much higher along z the middle of the volume lies.
    tilt, slant : float, optional
        The degrees by which the detector is turned in its own plane, and about a column.
    laminography : float, optional
        The degrees by which the axis leans from upright, so that the rays climb along z.
    pitch : float, optional
        How far the rays rise along z while the angle grows by 360°, from the middle of the angles' range.
    shifts : array_like, optional
        Shape (views, 2): by how many rows and columns each image lies past its place.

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
        rays, down, across = _vectors(direction=direction, row_step=row_step, column_step=column_step)
        beam = cls(np.zeros(len(rays)), detector_shape)
        rays = rays / np.linalg.norm(rays, axis=1, keepdims=True)
        return beam._with(
            vectors=Views(None, rays, np.zeros_like(rays), down, across),
            angles_deg=None,
            pixel_size=(float(np.linalg.norm(down[0])), float(np.linalg.norm(across[0]))),
            is_listed=True,
        )


class ConeBeam(_Beam):
    """Rays from a point source that circles z, onto a flat detector. One detector row makes it a fan.

    Parameters
    ----------
    angles_deg, detector_shape, center, tilt, slant, laminography, pitch, shifts
        As for `ParallelBeam`.
    source_origin, source_detector : float
        From the source to the rotation axis and to the detector, along the ray through the axis.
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
        tilt: float = 0.0,
        slant: float = 0.0,
        laminography: float = 0.0,
        pitch: float = 0.0,
        shifts: ArrayLike | None = None,
    ) -> None:
        self._set(
            source_origin=checks.positive("source_origin", source_origin),
            source_detector=checks.positive("source_detector", source_detector),
        )
        super().__init__(
            angles_deg, detector_shape, pixel_size=pixel_size, center=center, center_row=center_row,
            lift=lift, tilt=tilt, slant=slant, laminography=laminography, pitch=pitch, shifts=shifts,
        )  # fmt: skip
        if self.source_detector < self.source_origin:
            raise ValueError(
                f"source_detector ({self.source_detector:g}) is less than source_origin "
                f"({self.source_origin:g}), which puts the detector before the object. "
                "Measure both from the source."
            )

    @classmethod
    def from_vectors(
        cls,
        source: ArrayLike,
        detector: ArrayLike,
        row_step: ArrayLike,
        column_step: ArrayLike,
        detector_shape: int | Sequence[int],
    ) -> Self:
        """Any path. Each argument has one (z, y, x) vector per view, from the middle of the volume.

        `detector` is the middle of the detector, and the steps lead from a pixel to the next.
        """
        source, detector, down, across = _vectors(
            source=source, detector=detector, row_step=row_step, column_step=column_step
        )
        return cls.listed(Views(source, detector - source, detector, down, across), detector_shape)


Geometry = ParallelBeam | ConeBeam


def _or_middle(name: str, index: float | None, pixels: int) -> float:
    return (pixels - 1) / 2 if index is None else checks.number(name, index)


def _lean(name: str, degrees: float) -> float:
    if abs(checks.number(name, degrees)) > MOST_LEAN:
        raise ValueError(
            f"`{name}` must lie between −{MOST_LEAN}° and {MOST_LEAN}°, not at {degrees:g}°. "
            "It is 0 for an ordinary scan."
        )
    return float(degrees)


def _turned(one: np.ndarray, other: np.ndarray, degrees: float) -> tuple[np.ndarray, np.ndarray]:
    """Two axes, with the first turned towards the second."""
    if not degrees:  # not even the sign of a zero changes, since stored jobs hold a digest of the directions
        return one, other
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return one * cos + other * sin, other * cos - one * sin


def _middle(angles: np.ndarray) -> float:
    return float(angles.min() + angles.max()) / 2


def _frozen(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value = np.array(value, order="C")
        value.flags.writeable = False
    return value


def _vectors(**given: ArrayLike) -> list[np.ndarray]:
    lists = []
    for name, values in given.items():
        vectors = np.atleast_2d(checks.finite(name, checks.floats(name, values, np.float64)))
        if vectors.shape[1:] != (3,) or not vectors.size:
            raise ValueError(f"{name} must have shape (views, 3), not {vectors.shape}.")
        if name != "detector" and not vectors.any(axis=1).all():
            raise ValueError(f"{name} holds a zero vector. Give every view one with a length.")
        lists.append(vectors)
    if len({len(vectors) for vectors in lists}) > 1:
        names, counts = list(given), [str(len(vectors)) for vectors in lists]
        raise ValueError(
            f"{', '.join(names[:-1])} and {names[-1]} need one vector per view each, "
            f"but they hold {', '.join(counts[:-1])} and {counts[-1]}."
        )
    return lists
