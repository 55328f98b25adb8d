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

    fan, here, there = _opposites(geometry)
    own = _on_arc(angles[:, None], wedges) * here
    opposite = _on_arc(angles[:, None] + 180 - 2 * fan, wedges) * there
    return (share[:, None] * own / (own + opposite))[which]


def helix_weights(geometry: Geometry, angles_deg: np.ndarray, views: slice) -> np.ndarray:
    """Shape (views, rows, columns): each view's share of the path in radians, split between half turns.

    A ray shares with those that run the same way as seen from above, and pass the axis at its height.
    """
    angles, which, repeats = np.unique(angles_deg, return_inverse=True, return_counts=True)
    share = (np.radians(np.gradient(angles) if len(angles) > 1 else 180) / repeats)[which[views]]
    (fan, here, there), rows = _opposites(geometry), np.arange(geometry.rows)[:, None]
    rise = geometry.pitch / 360 / np.cos(np.radians(fan)) ** 2 / geometry.pixel_at_axis[0]  # rows in a degree
    rise *= np.cos(np.radians(geometry.laminography))
    most = int(min(np.ptp(angles), geometry.rows / np.abs(rise).min()) / 180) + 1
    parts = []
    for half_turns in range(-most, most + 1):
        later = 180 * half_turns - 2 * fan * (half_turns % 2)
        angle = angles_deg[views, None] + later
        on_path = _rise((np.minimum(angle - angles[0], angles[-1] - angle) + 1) / _TAPER_DEGREES)
        on_rows = _inside(rows - rise * later, geometry.rows, 1 / 2)
        parts.append((on_path * (there if half_turns % 2 else here), on_rows))
    by_view, by_row = (np.array(each, np.float32) for each in zip(*parts, strict=True))
    total = np.einsum("kvc,krc->vrc", by_view, by_row)
    return (share[:, None] * by_view[most])[:, None].astype(np.float32) * by_row[most] / total


def _opposites(geometry: Geometry) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each column's angle in the fan, and how well it and the column of its opposite lie on the detector."""
    offset, slant = np.arange(geometry.columns) - geometry.center, np.radians(geometry.slant)
    across = offset * geometry.pixel_size[1] / geometry.source_detector
    handedness = np.sign(np.cross(geometry.direction[0], geometry.column_step[0])[0])
    fan = -handedness * np.degrees(np.arctan2(across * np.cos(slant), 1 + across * np.sin(slant)))
    opposite = -offset / np.maximum(1 + 2 * across * np.sin(slant), 1e-3)
    here, there = (_inside(geometry.center + each, geometry.columns) for each in (offset, opposite))
    return fan, here, there


def _on_arc(angles: np.ndarray, wedges: list[tuple[float, float]]) -> np.ndarray:
    """0 in a missing wedge, rising smoothly to 1 away from it."""
    presence = np.ones(angles.shape)
    for start, width in wedges:
        past = (angles - start) % 360
        presence *= _rise(np.minimum(past - width, 360 - past) / _TAPER_DEGREES)
    return presence


def _inside(pixel: np.ndarray, pixels: int, fading: float = 1 / 4) -> np.ndarray:
    return _rise(np.minimum(pixel + 0.5, pixels - 0.5 - pixel) / (pixels * fading))


def _rise(distance: np.ndarray) -> np.ndarray:
    return np.sin(np.pi / 2 * np.clip(distance, 0, 1)) ** 2
