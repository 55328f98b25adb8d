"""Simulate the scans in sample_data/. Usage: python scripts/make_sample_data.py [FOLDER]

The object is made of ellipsoids, whose projections are known in closed form, so no voxel grid is involved.
"""

import sys
from pathlib import Path

import h5py
import numpy as np
import tifffile

from napari_tvrecon.inverse.geometry import ConeBeam, Geometry, ParallelBeam

# Centre and semi-axes in mm as (z, y, x), and the attenuation per mm that each adds: a pebble with
# a softer core, dense grains and pores.
PEBBLE = [
    ((0, 0.1, 0), (3.2, 4.6, 5.2), 0.12),
    ((0, 0.2, -0.1), (2.6, 3.9, 4.4), -0.05),
    ((0.2, -1.6, 1.7), (1.2, 1.0, 1.3), 0.12),
    ((-0.3, 1.9, 1.4), (0.7, 0.7, 0.7), 0.22),
    ((0, 1.2, -2.0), (1.4, 1.5, 0.9), -0.07),
    ((0.1, -1.9, -1.3), (0.6, 0.45, 0.8), -0.07),
    ((1.5, 0, 0.3), (0.5, 0.5, 0.5), 0.2),
    ((-1.5, -0.5, -0.4), (0.6, 0.9, 0.6), 0.1),
    *(((0, 0.2, x), (radius,) * 3, 0.18) for x, radius in ((0, 0.35), (1, 0.28), (1.9, 0.21), (2.7, 0.15))),
]
DARK = 100


def line_integrals(beam: Geometry) -> np.ndarray:
    rows, columns = np.indices(beam.detector_shape)[..., None]
    views = []
    for direction, down, across in zip(beam.direction, beam.row_step, beam.column_step, strict=True):
        start, ray = (rows - beam.center_row) * down + (columns - beam.center) * across, direction
        if isinstance(beam, ConeBeam):
            start, ray = -beam.source_origin * direction, start + beam.source_detector * direction
            ray = ray / np.linalg.norm(ray, axis=-1, keepdims=True)
        view = 0
        for center, semi_axes, attenuation in PEBBLE:
            origin, step = (start - center) / semi_axes, ray / semi_axes
            a, b, c = (step**2).sum(-1), (origin * step).sum(-1), (origin**2).sum(-1) - 1
            view += attenuation * 2 * np.sqrt(np.maximum(b**2 - a * c, 0)) / a
        views.append(view)
    return np.array(views)


def expose(beam: Geometry, photons: int, seed: int, dead_pixels: int = 0) -> list[np.ndarray]:
    """Projections, flats and darks from a detector with uneven gain."""
    random = np.random.default_rng(seed)
    shape = beam.detector_shape
    gain = random.normal(1, 0.03, shape) * (1 - 0.2 * np.linspace(-1, 1, shape[1]) ** 2)
    gain.flat[random.choice(gain.size, dead_pixels, replace=False)] = 0
    transmissions = (np.exp(-line_integrals(beam)), np.ones((8, *shape)), np.zeros((4, *shape)))
    signals = [random.poisson(photons * gain * transmission) for transmission in transmissions]
    return [(signal + random.normal(DARK, 2, signal.shape)).round().astype(np.uint16) for signal in signals]


def write_raw_scan(path: Path) -> None:
    beam = ParallelBeam(np.arange(0, 180, 3), (72, 128), pixel_size=0.1, center=68.25)
    stacks = expose(beam, photons=8000, seed=1, dead_pixels=12)
    with h5py.File(path, "w") as file:
        file["implements"] = "exchange:measurement"
        for name, stack in zip(("data", "data_white", "data_dark"), stacks, strict=True):
            chunks = (1, *beam.detector_shape)
            file.create_dataset(
                f"exchange/{name}", data=stack, chunks=chunks, compression="gzip", shuffle=True
            )
        file.create_dataset("exchange/theta", data=beam.angles_deg).attrs["units"] = "degrees"
        for axis in "xy":
            name = f"measurement/instrument/detector/actual_pixel_size_{axis}"
            file.create_dataset(name, data=beam.pixel_size[1]).attrs["units"] = "mm"


def write_cone_scan(folder: Path) -> None:
    angles = np.arange(0, 360, 7.5)
    beam = ConeBeam(angles, (56, 80), source_origin=40, source_detector=80, pixel_size=0.3)
    views, flats, darks = expose(beam, photons=12000, seed=2)
    frames = {f"view_{number:03}": view for number, view in enumerate(views)}
    frames |= {"flat": flats.mean(axis=0).round(), "dark": darks.mean(axis=0).round()}
    folder.mkdir(exist_ok=True)
    for name, frame in frames.items():
        tifffile.imwrite(
            folder / f"{name}.tif",
            frame.astype(np.uint16),
            imagej=True,
            resolution=(1 / 0.3, 1 / 0.3),
            metadata={"unit": "mm"},
        )
    np.savetxt(folder / "angles.txt", angles, "%g", header="angle (degrees)")


def write_scanner_folder(folder: Path) -> None:
    """As a Nikon scanner leaves it: corrected frames, and a centre of 0 because nobody has looked for it."""
    beam = ConeBeam(
        np.arange(40) * 9, (48, 72), source_origin=45, source_detector=225, pixel_size=0.8, center=36.8
    )
    photons = np.random.default_rng(3).poisson(15000 * np.exp(-line_integrals(beam)))
    folder.mkdir(exist_ok=True)
    for number, view in enumerate(photons, 1):
        tifffile.imwrite(folder / f"pebble_{number:04}.tif", (4 * view).astype(np.uint16), metadata=None)
    keys = {
        "Name": "pebble",
        "InputSeparator": "_",
        "SrcToObject": beam.source_origin,
        "SrcToDetector": beam.source_detector,
        "DetectorPixelsX": beam.columns,
        "DetectorPixelsY": beam.rows,
        "DetectorPixelSizeX": beam.pixel_size[1],
        "DetectorPixelSizeY": beam.pixel_size[0],
        "CentreOfRotationTop": 0,
        "CentreOfRotationBottom": 0,
        "WhiteLevel": 60000,
        "Projections": beam.views,
        "InitialAngle": 0,
        "AngularStep": 9,
        "Units": "mm",
    }
    lines = ["[XTekCT]", *(f"{key}={value}" for key, value in keys.items())]
    (folder / "pebble.xtekct").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    target = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "sample_data"
    target.mkdir(exist_ok=True)
    write_raw_scan(target / "raw_scan.h5")
    write_cone_scan(target / "cone_scan")
    write_scanner_folder(target / "scanner_folder")
