"""Sets of view directions, each with its detector axes, as unit vectors in (z, y, x)."""

import numpy as np

# Shape (3, views, 3): the ray direction, the row axis and the column axis of every view.
Frames = np.ndarray

# Views (one of each ± pair of points) → order of the Lebedev rule.
LEBEDEV_ORDERS = {
    3: 3, 7: 5, 13: 7, 19: 9, 25: 11, 37: 13, 43: 15, 55: 17, 73: 19, 85: 21, 97: 23, 115: 25, 133: 27,
    151: 29, 175: 31, 217: 35, 295: 41, 385: 47, 487: 53, 601: 59, 727: 65, 865: 71, 1015: 77, 1177: 83,
    1351: 89, 1537: 95, 1735: 101, 1945: 107, 2167: 113, 2401: 119, 2647: 125, 2905: 131,
}  # fmt: skip


def circle_frames(angles_deg: np.ndarray) -> Frames:
    """Views of a scan that turns about z."""
    turned = np.radians(np.remainder(angles_deg, 360))
    # Exact zeros at right angles keep those rays parallel to the voxel faces.
    cos, sin = (np.where(np.abs(part) < 1e-14, 0.0, part) for part in (np.cos(turned), np.sin(turned)))
    zero = np.zeros_like(cos)
    return np.array([[zero, -cos, -sin], [zero + 1, zero, zero], [zero, -sin, cos]]).transpose(0, 2, 1)


def sphere_frames(views: int) -> Frames:
    """Views spread over the sphere: a Lebedev set where one has this size, else a golden-angle spiral."""
    direction = _lebedev(views) if views in LEBEDEV_ORDERS else _spiral(views)
    azimuth = np.arctan2(direction[:, 1], direction[:, 0])
    level = np.stack([-np.sin(azimuth), np.cos(azimuth), np.zeros(views)], axis=1)
    return np.array([direction, level, np.cross(direction, level)])[..., ::-1]


def _lebedev(views: int) -> np.ndarray:
    from scipy.integrate import lebedev_rule  # slow to import, and most scans never need it

    points = lebedev_rule(LEBEDEV_ORDERS[views])[0].T + 0.0  # adding zero turns −0 into 0
    first_nonzero = points[np.arange(len(points)), np.argmax(points != 0, axis=1)]
    return points[first_nonzero > 0]


def _spiral(views: int) -> np.ndarray:
    # Half the sphere is enough, since opposite directions see the same rays.
    height = (np.arange(views) + 0.5) / views
    azimuth = np.arange(views) * np.pi * (3 - np.sqrt(5))
    radius = np.sqrt(1 - height**2)
    return np.stack([radius * np.cos(azimuth), radius * np.sin(azimuth), height], axis=1)
