"""Scans of discs with projections in closed form, and writers for the formats that instruments use."""

import h5py
import numpy as np
import tifffile

# y, x and radius as shares of the detector's width, and attenuation across that width.
DISCS = [(0.02, -0.03, 0.3, 1.5), (0.1, 0.08, 0.08, 3.0), (-0.12, -0.1, 0.05, -1.5), (-0.05, 0.15, 0.03, 5.0)]
FLAT, DARK = 20000, 100


def sinogram(angles_deg, columns=48, center=None, *, scale=1.0, distances=None, discs=DISCS):
    """Line integrals for unit pixels. `distances` (source to axis and to detector) makes the beam a fan."""
    center = (columns - 1) / 2 if center is None else center
    turn = np.radians(np.asarray(angles_deg, float))[:, None, None]
    across = np.arange(columns)[:, None] - center + np.linspace(-0.4, 0.4, 5)
    total = 0
    for y, x, radius, value in discs:
        y, x, radius = (length * columns * scale for length in (y, x, radius))
        sideways, onward = x * np.cos(turn) - y * np.sin(turn), -y * np.cos(turn) - x * np.sin(turn)
        if distances is None:
            miss = sideways - across
        else:
            slope = across / distances[1]
            miss = (sideways - slope * (distances[0] + onward)) / np.hypot(1, slope)
        total = total + 2 * value / columns * np.sqrt(np.maximum(radius**2 - miss**2, 0))
    return total.mean(axis=-1)


def disc_image(side, columns=48, voxel=1.0, scale=1.0):
    y, x = (np.mgrid[:side, :side] - (side - 1) / 2) * voxel / (columns * scale)
    return sum(
        value / columns * (np.hypot(y - at_y, x - at_x) < radius) for at_y, at_x, radius, value in DISCS
    )


def projections(angles_deg, rows=4, columns=48, **geometry):
    """Rows differ, so that a mix-up of them shows."""
    return sinogram(angles_deg, columns, **geometry)[:, None] * np.linspace(0.7, 1, rows)[:, None]


def raw_scan(line_integrals):
    """Counts, three flats and two darks, from a detector whose pixels differ in gain."""
    gain = np.random.default_rng(0).uniform(0.9, 1.1, line_integrals.shape[1:])
    counts = np.round(DARK + FLAT * gain * np.exp(-line_integrals)).astype(np.uint16)
    flats = np.round(DARK + FLAT * gain + np.array([-50, 0, 50])[:, None, None]).astype(np.uint16)
    darks = (DARK + np.zeros_like(gain) + np.array([-3, 3])[:, None, None]).astype(np.uint16)
    return counts, flats, darks


def write_exchange(path, counts, flats, darks, angles, **storage):
    with h5py.File(path, "w") as file:
        for name, array in (("data", counts), ("data_white", flats), ("data_dark", darks)):
            if array is not None:
                file.create_dataset(f"exchange/{name}", data=array, **storage)
        file["exchange/theta"] = angles
    return path


def write_folder(folder, counts, flats=(), darks=(), angles=None, name="p{}.tif", **storage):
    folder.mkdir(parents=True, exist_ok=True)
    for pattern, frames in ((name, counts), ("flat_{}.tif", flats), ("dark_{}.tif", darks)):
        for number, frame in enumerate(frames, 1):
            tifffile.imwrite(folder / pattern.format(number), frame, **storage)
    if angles is not None:
        np.savetxt(folder / "angles.txt", angles)
    return folder
