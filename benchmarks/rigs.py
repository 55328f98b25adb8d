"""Scans with nothing typed, against the same scans with their true geometry.

    python -m benchmarks.rigs [FIRST_SEED [COUNT]] [awkward]

Prints a line for each rig that is drawn at random. An awkward one has few views, any size, and an object that
is off the axis or nearly symmetric. `rows` sums up fifty of each, and adds the measured scans.
"""

import runpy
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy
from skimage.registration import phase_cross_correlation

import napari_tvrecon as tv
from napari_tvrecon.common.notes import is_warning
from napari_tvrecon.scan.prepare import plan
from tests.solids import potato, seen_by

from .common import Row, seconds, shared, show

PHOTONS, WITHIN = 20_000, 1.5


class Trial(NamedTuple):
    about: str
    ratio: float  # of the errors; infinite for a refusal
    is_told: bool  # by a refusal or a warning


def trial(seed: int, is_awkward: bool = False) -> Trial:
    rng = np.random.default_rng([seed, 1])
    views, distance = int(rng.integers(40, 121)), np.inf if rng.random() < 0.25 else rng.uniform(90, 400)
    shape, parts, kind = (44, 64), potato(seed, 1.1), "potato"
    if is_awkward:
        views, shape = int(rng.integers(12, 36)), (int(rng.integers(37, 48)), int(rng.integers(57, 72)))
        parts, kind = _awkward(parts, rng)
    middle = (np.array(shape) - 1) / 2
    shortest = 180 + 2 * np.degrees(np.arctan(shape[1] / 2 / distance))
    arc = 360.0 if rng.random() < 0.3 else rng.uniform(shortest, 370)
    angles = rng.choice([-1, 1]) * arc * np.arange(views) / views
    true: dict[str, Any] = {"center": middle[1] + rng.uniform(-5, 5), "tilt": rng.uniform(-4, 4)}
    beam: Any = tv.ParallelBeam(angles, shape, **true)
    if np.isfinite(distance):
        lift = rng.uniform(-15, 15)
        true |= {"source_origin": distance, "source_detector": distance, "pixel_size": 1}
        true |= {"center_row": middle[0] + lift}
        beam = tv.ConeBeam(angles, shape, lift=-lift, **true)
    counts = rng.poisson(PHOTONS * np.exp(-seen_by(beam, parts))).astype(np.uint16)
    about = f"{kind}, {views} views to {angles[-1]:.1f}°, "
    about += ", ".join(f"{name} {true[name]:.1f}" for name in true)
    wanted = _voxels(parts, (*shape, shape[1]))
    best = _error(tv.reconstruct(counts, angles=angles, reverse=False, **true).volume, wanted)
    try:
        found = tv.reconstruct(counts)
    except ValueError:
        return Trial(about, np.inf, True)
    return Trial(about, _error(found.volume, wanted) / best, any(map(is_warning, found.notes)))


def _awkward(parts: list[Any], rng: np.random.Generator) -> tuple[list[Any], str]:
    kind, body = rng.choice(["potato", "aside", "round", "symmetric"]), ((0, 0, 0), (17, 19, 19), 0.03)
    if kind == "aside":
        parts = [
            (at * (1, 0.5, 0.5) + (0, 8, 8), axes * (1, 0.5, 0.5), 2 * value) for at, axes, value in parts
        ]
    elif kind == "round":
        parts = [body, *parts[3:5]]
    elif kind == "symmetric":
        turns = np.exp(2j * np.pi * np.arange(folds := rng.integers(2, 7)) / folds)
        places = [(z, complex(y, x) * turn) for (z, y, x), _, _ in parts[1::3] for turn in turns]
        parts = [body, *(((z, at.real, at.imag), (2.5,) * 3, 0.03) for z, at in places)]
        parts = [(np.add(at, (0, 0.7, 0.4)), axes, value) for at, axes, value in parts]
    return parts, str(kind)


def _voxels(parts: list[Any], shape: tuple[int, ...]) -> np.ndarray:
    grid = np.meshgrid(*((np.arange(2 * n) + 0.5) / 2 - n / 2 for n in shape), indexing="ij", sparse=True)
    fine = sum(
        value * (sum(((g - at) / half) ** 2 for g, at, half in zip(grid, middle, axes, strict=True)) <= 1)
        for middle, axes, value in parts
    )
    return np.reshape(fine, (shape[0], 2, shape[1], 2, shape[2], 2)).mean(axis=(1, 3, 5))


def _error(volume: np.ndarray, wanted: np.ndarray) -> float:
    """The relative 2-norm, after the shift that fits best. Parallel rays may have mirrored the volume."""
    shape = np.maximum(volume.shape, wanted.shape)
    volume, wanted = (np.pad(each, [(0, n) for n in shape - each.shape]) for each in (volume, wanted))
    errors = []
    for pose in (volume, volume[:, ::-1]):
        shift = phase_cross_correlation(wanted, pose, upsample_factor=20, normalization=None)[0]
        moved = scipy.fft.ifftn(scipy.ndimage.fourier_shift(scipy.fft.fftn(pose), shift)).real
        errors.append(np.linalg.norm(moved - wanted) / np.linalg.norm(wanted))
    return float(min(errors))


def _measured(name: str, scan: Any, given: dict[str, Any], scale: float = 1) -> Iterator[Row]:
    """`scale` is the voxel size with all given, in which the values with nothing typed differ."""
    bare = replace(scan, angles=None)
    taken = seconds(lambda: plan(bare))
    ours, theirs = tv.reconstruct(bare).volume, tv.reconstruct(scan, **given).volume
    yield Row(f"{name}: the fit, in seconds", show(taken), "", taken, "≤ 30")
    yield Row("Its volume, against that with all given", "", "", _error(ours / scale, theirs), "≤ 0.05")


def rows() -> Iterator[Row]:
    for kind, least in (("", 45), ("awkward ", 30)):
        trials = [trial(seed, bool(kind)) for seed in range(50)]
        good = sum(each.ratio <= WITHIN for each in trials)
        silent = sum(each.ratio > WITHIN and not each.is_told for each in trials)
        yield Row(f"50 {kind}rigs with nothing typed: within 1.5 times the error", "", "", good, f"≥ {least}")
        yield Row("Of the others, neither refused nor warned of", "", "", silent, "≤ 0")
    write = runpy.run_path(str(shared("lab_scan.py")))["write"]
    for views in (90, 360):
        with tempfile.TemporaryDirectory() as folder:
            given = write(f"{folder}/scan", 160, views)
            yield from _measured(f"Lab scan, {views} views", tv.read_scan(f"{folder}/scan"), given, 0.5)
    # Its last view is the mirror image of its first, though the file ends at 179°.
    yield from _measured("Tooth", tv.read_scan(shared("scans/tooth.h5")), {"angles": "0:180"})
    neutrons = tv.read_scan(shared("scans/sinogram_360_neutron_image.tif"))
    yield from _measured("Neutron sinogram", neutrons, {"angles": "0:360"})


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[1:] if word != "awkward"]
    first, count = (*numbers, *(0, 50)[len(numbers) :])
    for seed in range(first, first + count):
        start, result = time.process_time(), trial(seed, "awkward" in sys.argv)
        told = ", told" * result.is_told
        print(
            f"{seed}: {result.ratio:.2f}{told}; {result.about}; {time.process_time() - start:.1f} s",
            flush=True,
        )
