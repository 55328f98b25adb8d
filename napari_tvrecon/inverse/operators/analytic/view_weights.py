"""How much each ray counts in a filtered back-projection, so that every line counts once."""

import numpy as np

from ...geometry import Geometry

# A gap between views is a missing wedge when it is this many times the usual gap, and this wide.
_WEDGE_RATIO, _WEDGE_DEGREES = 2.9, 20
_TAPER_DEGREES = 30  # weights fade over this towards a wedge, since a step in them would streak


def ray_weights(geometry: Geometry, angles_deg: np.ndarray) -> np.ndarray:
    """Shape (views, columns): each view's share of the circle in radians, split with the opposite ray.

    One rule covers half turns, full turns, short fan scans and off-centre detectors.
    """
    angles, which, repeats = np.unique(np.round(angles_deg, 6) % 360, return_inverse=True, return_counts=True)
    gaps = np.diff(angles, append=angles[0] + 360)
    usual = np.median(np.sort(gaps)[:-1]) if len(gaps) > 1 else 1.0
    is_wedge = gaps > max(_WEDGE_RATIO * usual, _WEDGE_DEGREES)
    overhang = (gaps[~is_wedge].mean() if len(gaps) > 1 else 180) / 2
    reach = np.where(is_wedge, overhang, gaps / 2)
    share = np.radians(reach + np.roll(reach, 1)) / repeats
    wedges = list(zip(angles[is_wedge] + overhang, gaps[is_wedge] - 2 * overhang, strict=True))

    offset = np.arange(geometry.columns) - geometry.center
    fan = np.degrees(np.arctan(offset * geometry.pixel_size[1] / geometry.source_detector))
    own = _on_arc(angles[:, None], wedges) * _on_detector(offset, geometry)
    opposite = _on_arc(angles[:, None] + 180 - 2 * fan, wedges) * _on_detector(-offset, geometry)
    return (share[:, None] * own / (own + opposite))[which]


def _on_arc(angles: np.ndarray, wedges: list[tuple[float, float]]) -> np.ndarray:
    """0 in a missing wedge, rising smoothly to 1 away from it."""
    presence = np.ones(angles.shape)
    for start, width in wedges:
        past = (angles - start) % 360
        presence *= _rise(np.minimum(past - width, 360 - past) / _TAPER_DEGREES)
    return presence


def _on_detector(offset: np.ndarray, geometry: Geometry) -> np.ndarray:
    column = geometry.center + offset
    return _rise(np.minimum(column + 0.5, geometry.columns - 0.5 - column) / (geometry.columns / 4))


def _rise(distance: np.ndarray) -> np.ndarray:
    return np.sin(np.pi / 2 * np.clip(distance, 0, 1)) ** 2
