"""The detector's model: its rings against Algotom's stripe filters, and what it adds to a command's time."""

import runpy
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

import napari_tvrecon as tv
from napari_tvrecon.job.events import Event, Iterate, Picture
from napari_tvrecon.job.request import open_job

from .common import Row, in_turns, seconds, shared, show

_SHAPE, _PHOTONS = (12, 128), 20_000
_ALPHAS = (0.04, 0.08, 0.16, 0.32)
_Filter = Callable[[np.ndarray], np.ndarray]


def ring_rows() -> Iterator[Row]:
    """Every method gets its best α, and every filter its best size."""
    for seed, (name, angles) in enumerate(
        {"half": np.arange(90) * 2.0, "full": np.arange(120) * 3.0}.items()
    ):
        rng = np.random.default_rng(seed)
        truth, clean = _object(rng, angles)
        for kind, gains in _gains(rng).items():
            measured = -np.log(rng.poisson(_PHOTONS * np.exp(-clean - gains)) / _PHOTONS).astype(np.float32)
            error = partial(_least_error, angles, truth)
            ours = error(measured, detector_model=True)
            # The filters are ranked by how near they come to the clean data, and the best three are solved.
            filtered = {
                label: np.stack([apply(row.copy()) for row in measured.transpose(1, 0, 2)], axis=1)
                for label, apply in _filters().items()
            }
            nearest = sorted(filtered, key=lambda label: np.linalg.norm(filtered[label] - clean))[:3]
            theirs, label = min((error(filtered[label], detector_model=False), label) for label in nearest)
            work = f"{kind} rings, {name} turn: error"
            yield Row(work, f"{ours:.3f}", f"Algotom's {label}, {theirs:.3f}", ours / theirs, "≤ 1")


def _object(rng: np.random.Generator, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Projected on a grid twice as fine, so that the solver's own voxels do not make the data."""
    rows, columns = _SHAPE
    z, y, x = ((np.arange(2 * size) + 0.5) / 2 - size / 2 for size in (rows, columns, columns))
    z, y = z[:, None, None], y[:, None]
    fine = 0.012 * ((((y - 3) / 40) ** 2 + ((x + 2) / 52) ** 2 < 1) + 0 * z)
    for _ in range(14):
        (down, across), height, radius = rng.uniform(-25, 25, 2), rng.uniform(-6, 6), rng.uniform(2, 8)
        fine += rng.choice([-0.005, 0.012]) * (
            (z - height) ** 2 + (y - down) ** 2 + (x - across) ** 2 < radius**2
        )
    beam = tv.ParallelBeam(angles, (2 * rows, 2 * columns), pixel_size=0.5)
    views = tv.Projector(beam, fine.shape, voxel_size=0.5).forward(fine.astype(np.float32))
    truth = fine.reshape(rows, 2, columns, 2, columns, 2).mean(axis=(1, 3, 5))
    return truth, views.reshape(len(angles), rows, 2, columns, 2).mean(axis=(2, 4))


def _gains(rng: np.random.Generator) -> dict[str, np.ndarray]:
    thin = rng.normal(0, 0.04, _SHAPE) * (rng.random(_SHAPE) < 0.15)
    thin += rng.normal(0, 0.02, _SHAPE[1]) * (rng.random(_SHAPE[1]) < 0.15)
    spots = rng.choice([-2.0, 0, 2], _SHAPE, p=[0.003, 0.994, 0.003])
    return {"Thin": thin, "Wide": ndimage.gaussian_filter(spots, 1.5)}


def _filters() -> dict[str, _Filter]:
    from algotom.prep import removal

    found: dict[str, _Filter] = {}
    for size in (3, 5, 9, 15, 25):
        found |= {
            f"sorting {size}": partial(removal.remove_stripe_based_sorting, size=size),
            f"filtering {size}": partial(removal.remove_stripe_based_filtering, sigma=3, size=size),
            f"normalization {size}": partial(removal.remove_stripe_based_normalization, sigma=size / 3),
            f"fitting {size}": partial(removal.remove_stripe_based_fitting, order=2, sigma=size),
            f"FFT {size}": partial(removal.remove_stripe_based_fft, u=size),
            f"all {size}": partial(removal.remove_all_stripe, la_size=2 * size + 1, sm_size=size),
        }
    return found


def _least_error(angles: np.ndarray, truth: np.ndarray, views: np.ndarray, *, detector_model: bool) -> float:
    known = {"center": (_SHAPE[1] - 1) / 2, "tilt": 0, "pad": 0, "offset": 0, "values": "line-integrals"}
    volumes = (
        tv.reconstruct(views, angles=angles, alpha=alpha, detector_model=detector_model, **known).volume
        for alpha in _ALPHAS
    )
    return min(float(np.linalg.norm(volume - truth) / np.linalg.norm(truth)) for volume in volumes)


def time_rows() -> Iterator[Row]:
    """The whole command on the lab scan. The flawed ones are held against the clean one."""
    write = runpy.run_path(str(shared("lab_scan.py")))["write"]
    for width, views in ((80, 60), (160, 360)):
        with tempfile.TemporaryDirectory() as name:
            clean = Path(name, "clean")
            given = write(clean, width, views)
            flawed = {flaw: _copy(clean, flaw, light) for flaw, light in _flaws(given, width, views).items()}
            flags = [f"--{key.replace('_', '-')}={value}" for key, value in given.items()]
            output = ["-o", str(Path(name, "volume.tif")), "--overwrite", "--quiet"]
            command = partial(_timed, "reconstruct", *flags, *output)
            without, checked, *mended = in_turns(
                partial(command, str(clean), "--no-detector-model"),
                *(partial(command, str(folder)) for folder in (clean, *flawed.values())),
                rounds=3,
            )
            plain, first = in_turns(*(partial(_to_picture, clean, given, on) for on in (False, True)))
        peer = f"without the model, {show(without)}"
        yield Row(
            f"A clean scan, {views} views of {width}²", show(checked), peer, checked / without, "≤ 1.15"
        )
        for flaw, taken in zip(flawed, mended, strict=True):
            yield Row(f"The same with {flaw}", show(taken), peer, taken / without, "≤ 3")
        yield Row("Its first picture", show(first), f"without the model, {show(plain)}", first / plain, "")


def _flaws(given: dict[str, Any], width: int, views: int) -> dict[str, np.ndarray]:
    """The share of the light that each leaves."""
    rng, shape = np.random.default_rng(0), (width,) * 3
    gains = 1 + rng.normal(0, 0.04, shape[1:]) * (rng.random(shape[1:]) < 0.15)
    z, y, x = (np.indices(shape) + 0.5) / width - 0.5
    pins = (np.abs(z - 0.1) < 0.15) & (np.hypot(np.abs(y) - 0.1, x - y) < 0.03)
    distances = {name: given[name] for name in ("source_origin", "source_detector", "pixel_size")}
    cone = tv.ConeBeam(np.arange(views) * 360 / views, shape[1:], **distances)
    dense = tv.Projector(cone, shape).forward(pins.astype(np.float32))
    metal = 0.7 * np.exp(-1.6 * dense) + 0.3 * np.exp(-0.5 * dense) + 0.002
    return {"rings": np.broadcast_to(gains, dense.shape), "metal": metal}


def _copy(folder: Path, name: str, light: np.ndarray) -> Path:
    import tifffile

    (copy := folder.with_name(name)).mkdir()
    for frame, share in zip(sorted(folder.iterdir()), light, strict=True):
        tifffile.imwrite(copy / frame.name, (tifffile.imread(frame) * share).astype("u2"), metadata=None)
    return copy


def _to_picture(folder: Path, given: dict[str, Any], detector_model: bool) -> float:
    def first() -> None:
        with closing(open_job(folder, given | {"detector_model": detector_model}, print).events()) as events:
            next(each for each in events if _shows_something(each))

    return seconds(first)


def _shows_something(event: Event) -> bool:
    return isinstance(event, Iterate) or (isinstance(event, Picture) and event.draw() is not None)


def _timed(*arguments: str) -> float:
    command = [sys.executable, "-m", "napari_tvrecon.cli", *arguments]
    return seconds(lambda: subprocess.run(command, check=True, capture_output=True))
