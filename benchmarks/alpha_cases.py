"""The data on which the choice of α is judged, each with the measure of a volume's error."""

import runpy
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from skimage.data import camera

import napari_tvrecon as tv
from napari_tvrecon.inverse.measurement import Measurement, relative_error
from napari_tvrecon.scan.simulate import PHANTOMS, ScanSettings, simulate_scan

from .common import shared


class Case(NamedTuple):
    measurement: Measurement
    error: Callable[[np.ndarray], float]
    lower: float | None = 0.0


def measured(path: Path, every: int, radius: float | None = None, **options: Any) -> Case:
    """Against FBP of all views, within `radius` of the detector's width, or else in the measured field."""
    whole, few = (tv.prepare_scan(path, every=step, **options).measurement for step in (1, every))
    where = whole.operator.measured_field()
    if radius is not None:
        side = whole.volume_shape[-1]
        where = np.hypot(*(np.indices((side, side)) - (side - 1) / 2)) < radius * whole.geometry.columns
    where = np.broadcast_to(where, whole.volume_shape)
    reference = tv.fbp(whole.operator, whole.data)[where]
    return Case(few, lambda volume: relative_error(volume[where], reference))


def tooth(every: int) -> Case:
    error = runpy.run_path(str(shared("scans/tooth_error.py")))["tooth_error"]
    prepared = tv.prepare_scan(shared("scans/tooth.h5"), every=every, rows=(0, 1), center=295.5)
    return Case(prepared.measurement, lambda volume: error(volume[0]))


def neutron(every: int) -> Case:
    return measured(shared("scans/sinogram_360_neutron_image.tif"), every, 0.45, angles="0:360", bin=2)


def rods(every: int) -> Case:
    return measured(shared("scans/rods_sinogram.tiff"), every, 0.45, angles="0:359.68", bin=3)


@cache
def lab_scan() -> tuple[tempfile.TemporaryDirectory, dict[str, Any]]:
    folder = tempfile.TemporaryDirectory()
    return folder, runpy.run_path(str(shared("lab_scan.py")))["write"](Path(folder.name, "scan"))


def lab(every: int) -> Case:
    folder, options = lab_scan()
    return measured(Path(folder.name, "scan"), every, **options)


def phantom(name: str, side: int, **scan: Any) -> Case:
    truth = PHANTOMS[name].make((side,) * 3).astype(np.float32)
    return Case(simulate_scan(truth, ScanSettings(**scan)), partial(relative_error, truth=truth))


def image(make: Callable[[], np.ndarray], level: float, blur: float | None = None) -> Case:
    truth = make().astype(np.float32)
    operator = tv.Identity(truth.shape) if blur is None else tv.Blur.gaussian(blur, truth.shape)
    data = tv.add_noise(operator.forward(truth), level, seed=0)
    error = partial(relative_error, truth=truth)
    return Case(Measurement.of(operator, data), error, lower=None if blur is None else 0.0)


CASES: dict[str, Callable[[], Case]] = {
    **{f"tooth, {-(-181 // every)} views": partial(tooth, every) for every in (15, 8, 4)},
    **{f"neutron sinogram, {-(-459 // every)} views": partial(neutron, every) for every in (31, 17, 8)},
    **{f"rods, {-(-1125 // every)} views": partial(rods, every) for every in (73, 37, 17)},
    "lab scan, 30 views": partial(lab, 12),
    "demo, 128³": partial(phantom, "shepp-logan", 128, kind="parallel", views=24, level=0.01),
    "grains 64³, 5 % noise": partial(phantom, "grains", 64, kind="parallel", views=40, level=0.05),
    "blobs 64³, cone, 2 % noise": partial(phantom, "blobs", 64, kind="cone", views=30, level=0.02),
    "Shepp–Logan 64³, 13 free views, 3 % noise": partial(phantom, "shepp-logan", 64, views=13, level=0.03),
    "grains 128³, cone, 3 % noise": partial(phantom, "grains", 128, kind="cone", views=45, level=0.03),
    "denoising a photograph": partial(image, camera, 0.1),
    "denoising blobs, 128³": partial(image, lambda: PHANTOMS["blobs"].make((128,) * 3), 0.2),
    "deblurring a photograph": partial(image, camera, 0.02, blur=2),
    "deblurring grains, 64³": partial(image, lambda: PHANTOMS["grains"].make((64,) * 3), 0.05, blur=1.5),
}
