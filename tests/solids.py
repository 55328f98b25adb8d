"""Scans of balls and ellipsoids in closed form, on a detector that may be turned and shifted."""

import numpy as np

SHAPE = (40, 56)


def potato(seed=0, size=1.0):
    """A body with eight inclusions: the middle and the semi-axes of each as (z, y, x), and what it adds."""
    rng = np.random.default_rng(seed)
    parts = [((0, 1, -1.5), (16, 14, 20), 0.03)]
    for height in np.linspace(-10, 10, 8):
        parts.append(((height, *rng.uniform(-8, 8, 2)), rng.uniform(1.5, 3.5, 3), rng.uniform(0.02, 0.05)))
    return [(size * np.array(middle), size * np.array(axes), value / size) for middle, axes, value in parts]


def scan(
    angles_deg, parts=None, shape=SHAPE, *, center=None, tilt=0, shifts=0, source=None, noise=0.01, seed=0
):
    """Line integrals for unit pixels at the axis. A `source` at that distance from the axis makes a cone.

    The axis crosses the middle row at `center`, and leans towards later columns further down by `tilt`.
    """
    center = (shape[1] - 1) / 2 if center is None else center
    pixels = np.add.outer(np.arange(shape[0]) - (shape[0] - 1) / 2, 1j * (np.arange(shape[1]) - center))
    pixels = pixels + np.array([0.3 + 0.1j, -0.1 + 0.3j, -0.3 - 0.1j, 0.1 - 0.3j])[:, None, None]
    shifts = np.broadcast_to(shifts, (len(angles_deg), 2))
    views = np.zeros((len(angles_deg), *shape))
    for view, turn, shift in zip(views, np.radians(angles_deg), shifts, strict=True):
        upright = (pixels - complex(*shift)) * np.exp(-1j * np.radians(tilt))
        beam = np.array([0, -np.cos(turn), -np.sin(turn)])[:, None, None, None]
        start = np.array([upright.real, -np.sin(turn) * upright.imag, np.cos(turn) * upright.imag])
        ray = beam if source is None else beam + start / source
        for middle, axes, value in potato() if parts is None else parts:
            # Squeezed to a unit ball, a chord follows from the ray's distance to the middle.
            middle, axes = (np.reshape(triple, (3, 1, 1, 1)) for triple in (middle, axes))
            offset, heading = (start - middle) / axes, ray / axes
            pace = (heading**2).sum(axis=0)
            miss = (offset**2).sum(axis=0) - (offset * heading).sum(axis=0) ** 2 / pace
            view += 2 * value * np.sqrt(np.maximum(1 - miss, 0) * (ray**2).sum(axis=0) / pace).mean(axis=0)
    return (views + np.random.default_rng(seed).normal(0, noise, views.shape)).astype(np.float32)


def seen_by(beam, parts=None):
    """Line integrals along the rays of any geometry, four to a pixel."""
    rows, columns = np.indices(beam.detector_shape) - np.reshape([beam.center_row, beam.center], (2, 1, 1))
    quarters = np.array([[0.3, -0.1, -0.3, 0.1], [0.1, 0.3, -0.1, -0.3]])[..., None, None]
    pixels = np.array(np.broadcast_arrays(1, rows + quarters[0], columns + quarters[1]), np.float32)
    views = np.zeros(beam.data_shape, np.float32)
    for view, line in zip(views, beam.vectors.lines().astype(np.float32), strict=True):
        start, ray = np.tensordot(line, pixels, (1, 0))
        ray /= np.sqrt((ray**2).sum(axis=0))
        start -= ray * (start * ray).sum(axis=0)
        for middle, axes, value in potato() if parts is None else parts:
            middle, axes = (np.reshape(triple, (3, 1, 1, 1)).astype(np.float32) for triple in (middle, axes))
            offset, heading = (start - middle) / axes, ray / axes
            pace = (heading**2).sum(axis=0)
            miss = (offset**2).sum(axis=0) - (offset * heading).sum(axis=0) ** 2 / pace
            view += 2 * value * np.sqrt(np.maximum(1 - miss, 0) / pace).mean(axis=0)
    return views
