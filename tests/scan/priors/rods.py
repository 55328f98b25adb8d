"""Scans of discs in closed form. A disc is (y, x, radius, the value that it adds)."""

import numpy as np

import napari_tvrecon as tv
from napari_tvrecon.inverse.measurement import Measurement

SIDE = 64
HOLEY = ((1.5, -2, 25, 1), (8, 6, 6, -1), (-9, -7, 5, -1))


def shadows(discs, angles, source=None):
    """Line integrals, averaged over pixels that are 1 wide at the axis."""
    theta = np.radians(angles)[:, None]
    u = (np.arange(4 * SIDE) + 0.5) / 4 - SIDE / 2
    total = 0
    for y, x, radius, value in discs:
        across, along = x * np.cos(theta) - y * np.sin(theta), -y * np.cos(theta) - x * np.sin(theta)
        gap = across - u if source is None else (across * source - u * (source + along)) / np.hypot(u, source)
        total = total + 2 * value * np.sqrt(np.maximum(radius**2 - gap**2, 0))
    return total.reshape(len(angles), SIDE, 4).mean(axis=2)


def scan(discs, angles, source=None, noise=0.15, rows=1):
    angles = np.asarray(angles, float)
    clean = np.repeat(shadows(discs, angles, source)[:, None], rows, axis=1)
    data = np.random.default_rng(0).normal(clean, noise).astype("f4")
    geometry = tv.ParallelBeam(angles, (rows, SIDE))
    if source is not None:
        geometry = tv.ConeBeam(
            angles, (rows, SIDE), source_origin=source, source_detector=2 * source, pixel_size=2
        )
    return Measurement(data, geometry, (rows, SIDE, SIDE), (1.0, 1.0, 1.0))


def image(discs):
    y, x = (np.indices((4 * SIDE, 4 * SIDE)) + 0.5) / 4 - SIDE / 2
    fine = sum(value * (np.hypot(y - a, x - b) < radius) for a, b, radius, value in discs)
    return fine.reshape(SIDE, 4, SIDE, 4).mean(axis=(1, 3))
