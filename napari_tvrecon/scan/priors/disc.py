"""The disc, or the cylinder along the axis, that the edges of the shadow touch."""

from typing import NamedTuple

import numpy as np

from ...inverse.geometry import Geometry
from ..air import Air

_HALO = 3e-4  # the part of a shadow that blur and scatter may spread beyond its edge
_RIM = 0.01  # of the columns: a stretch so short that any smooth surface is a circle there
_ROUND = 0.01  # of the radius: how far the edges of a round object may stray from its circle
_LEAST_SPREAD = 0.02  # of the rays' directions, as a singular value; about 4° of arc


class Disc(NamedTuple):
    """Lengths, with the middle counted from the rotation axis."""

    y: float
    x: float
    radius: float

    def mask(self, volume_shape: tuple[int, ...], voxel_size: tuple[float, ...]) -> np.ndarray:
        y, x = (
            (np.arange(count) - (count - 1) / 2) * side
            for count, side in zip(volume_shape[-2:], voxel_size[-2:], strict=True)
        )
        return np.hypot(y[:, None] - self.y, x - self.x) <= self.radius


class Lines(NamedTuple):
    """Rays seen from above: the (y, x) with normal · (y, x) = offset."""

    normal: np.ndarray
    offset: np.ndarray

    def gap(self, disc: Disc) -> np.ndarray:
        """How far each passes from the middle of a disc, towards its normal."""
        return self.offset - self.normal @ disc[:2]


def lines(geometry: Geometry, views: np.ndarray, columns: np.ndarray) -> Lines:
    """The rays through these columns, which may be fractions. Normals point to higher columns."""
    terms, offsets = geometry.vectors.lines()[views][..., 1:], (columns - geometry.center)[..., None]
    point, heading = (terms[..., kind, 0, :] + offsets * terms[..., kind, 2, :] for kind in (0, 1))
    normal = heading[..., ::-1] * [1, -1] / np.linalg.norm(heading, axis=-1, keepdims=True)
    normal *= np.sign(np.sum(normal * geometry.column_step[views, 1:], axis=-1, keepdims=True))
    return Lines(normal, np.sum(normal * point, axis=-1))


class Fit(NamedTuple):
    disc: Disc
    stray: float  # how far the edges of the shadow lie from it, in pixels
    beyond: float  # how much larger it must be to hold them all
    is_round: bool


def fit_disc(geometry: Geometry, silhouettes: np.ndarray, air: Air) -> Fit | None:
    """The disc that the outermost rays come nearest to touching; None if they are too few or too alike."""
    rays = _grazing_rays(geometry, silhouettes, air)
    system = np.column_stack([rays.normal, np.ones_like(rays.offset)])
    if len(system) < max(3, geometry.views):
        return None
    if np.linalg.svd(system, compute_uv=False)[-1] < _LEAST_SPREAD * len(system) ** 0.5:
        return None
    disc = Disc(*np.linalg.lstsq(system, rays.offset, rcond=None)[0].tolist())
    misses, pixel = rays.gap(disc) - disc.radius, geometry.pixel_at_axis[1]
    stray = float(np.quantile(np.abs(misses), 0.9))
    return Fit(disc, stray / pixel, float(misses.max()), stray <= max(_ROUND * disc.radius, pixel / 2))


def _grazing_rays(geometry: Geometry, silhouettes: np.ndarray, air: Air) -> Lines:
    """Their normals point away from the object. A shadow that runs off the detector has none on that side."""
    found = []
    for view, outline in enumerate(silhouettes):
        for side in (1, -1):
            if (depth := _depth_of_edge(outline[::-side], air)) is not None:
                found.append((view, len(outline) - 1 - depth if side > 0 else depth, side))
    views, columns, sides = np.reshape(found, (-1, 3)).T
    normal, offset = lines(geometry, views.astype(int), columns)
    return Lines(normal * sides[:, None], offset * sides)


def _depth_of_edge(outline: np.ndarray, air: Air) -> float | None:
    """How many pixels of air come before the shadow."""
    mass = np.cumsum(np.fmax(outline - air.ceiling, 0))
    first = int(np.argmax(mass > _HALO * mass[-1]))
    # Behind a curved surface the square of the path grows in a straight line, which leads back to the edge.
    reach = max(2, round(_RIM * len(outline)))
    rim = outline[first + 1 : first + 1 + reach] - air.level
    if first == 0 or len(rim) < reach or np.isnan(outline[first - 1 : first + 1 + reach]).any():
        return None
    slope, start = np.polyfit(np.arange(1, reach + 1), rim**2, 1)
    return first + (float(np.clip(-start / slope, -reach / 2, 0.5)) if slope > 0 else -0.5)
