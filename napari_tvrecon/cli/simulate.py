"""``tvrecon simulate``: a noisy scan, or a blurred copy, of a phantom or an image."""

from __future__ import annotations

import argparse
import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import options

if TYPE_CHECKING:
    import numpy as np

    from ..inverse.geometry import Geometry
    from ..job.recipes import ImageRecipe
    from ..scan.io.images import ImageFile

_SIZE = (64, 64, 64)
_NOISE_OPTIONS = ("noise", "level", "photons", "seed")
_TURNING_OPTIONS = {"arc": "arc_deg", "center_offset": "center_offset"}


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "simulate",
        help="make a noisy scan, or a blurred copy, of a phantom or an image",
        usage="%(prog)s [OBJECT] -o OUTPUT [options]",
        description="Scan an object, or blur it if --sigma or --psf is given, and add noise. A .tvrun output "
        "holds the data, the geometry and the truth, and tvrecon reconstruct needs nothing else.",
        epilog="example: tvrecon simulate grains --size 128,128 --views 30 -o scan.tvrun",
    )
    parser.add_argument(
        "path",
        metavar="OBJECT",
        nargs="?",
        default="shepp-logan",
        help="shepp-logan (default), grains, blobs, the paper's problem T1 or T2, or an image file",
    )
    options.add_output_options(parser, what="data")
    parser.add_argument(
        "--size", type=options.whole_numbers, metavar="[Z,]Y,X", help="of a phantom (default: 64,64,64)"
    )

    add = options.group_of(parser, "scan")
    add(
        "--beam",
        dest="kind",
        choices=("parallel", "cone", "sphere"),
        help="sphere is parallel from all sides",
    )
    add("--views", type=int, metavar="N", help="the number of projections (default: 37)")
    add("--arc", dest="arc_deg", type=float, metavar="DEG", help="default: 180, or 360 for a cone")
    add(
        "--detector",
        dest="detector_shape",
        type=options.whole_numbers,
        metavar="R,C",
        help="rows and columns",
    )
    add("--source-origin", type=float, metavar="D", help="from a cone's source to the rotation axis")
    add("--source-detector", type=float, metavar="D", help="from a cone's source to the detector")
    add("--center-offset", type=float, metavar="C", help="columns from the detector's middle to the axis")
    options.add_blur_options(parser, required=False)

    add = options.group_of(parser, "noise")
    add("--noise", choices=("gaussian", "poisson", "none"), help="default: gaussian")
    add(
        "--level",
        type=float,
        metavar="L",
        help="norm of Gaussian noise over that of the data (default: 0.01)",
    )
    add("--photons", type=float, metavar="N", help="Poisson count in air, or the brightest (default: 10000)")
    add("--seed", type=int, metavar="N", help="the same seed gives the same noise (default: 0)")
    options.add_image_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..job.presets import PRESETS
    from ..job.recipes import ImageRecipe, image_settings
    from ..job.saving import SavedRun
    from ..job.settings import SolveSettings
    from ..scan.simulate import ScanSettings, simulate_scan
    from ..scan.simulate.blur import simulate_blur
    from .job import Job

    recipe, given = options.settings_from(arguments, ImageRecipe), options.given(arguments, ScanSettings)
    job, preset = Job(arguments, recipe.files), PRESETS.get(recipe.path)
    noise = given.get("noise", "gaussian")
    for name, kind in (("level", "gaussian"), ("photons", "poisson")):
        options.refuse([name] * (name in given and noise != kind), f"without --noise {kind}")
    image = _object(recipe, arguments.size)
    truth = image.read()
    if recipe.sigma or recipe.psf:
        if any(name not in _NOISE_OPTIONS for name in given):
            raise ValueError("--sigma and --psf blur instead of scanning. Leave out the options of a scan.")
        measurement = simulate_blur(truth, recipe.operator(image), **given)
        solving = image_settings(deblurring=True, low=truth.min(), high=truth.max())
    else:
        scan = replace(preset.scan if preset else ScanSettings(kind="parallel"), **given)
        distances = [name for name in ("source_origin", "source_detector") if name in given]
        options.refuse(distances * (scan.kind != "cone"), "without --beam cone")
        turning = [flag for flag, name in _TURNING_OPTIONS.items() if name in given]
        options.refuse(turning * (scan.kind == "sphere" and truth.ndim == 3), "with rays from all sides")
        measurement = simulate_scan(truth, scan, image.voxel_size)
        solving = preset.solve if preset else SolveSettings()
    measurement = replace(measurement, unit=image.unit)

    if job.writes_run:
        job.write(SavedRun(measurement, solving, f"{Path(recipe.path).stem}, simulated"))
    elif (geometry := measurement.geometry) is None:
        job.write_volume(measurement.data, measurement)
    else:
        frames = measurement.data.reshape(geometry.views, geometry.rows, geometry.columns)
        job.write_volume(
            frames, replace(measurement, voxel_size=(geometry.pixel_size[1], *geometry.pixel_size))
        )
        job.tell(_how_to_read(geometry))
    return 0


def _object(recipe: ImageRecipe, size: tuple[int, ...] | None) -> ImageFile:
    from ..common import checks, memory
    from ..job.presets import PRESETS
    from ..scan.io.images import in_memory
    from ..scan.io.paths import expanded
    from ..scan.simulate import PHANTOMS

    preset = PRESETS.get(recipe.path)
    if preset is None and recipe.path not in PHANTOMS:
        if not expanded(recipe.path).exists():
            raise ValueError(
                f"{recipe.path} is neither a file nor one of {', '.join([*PHANTOMS, *PRESETS])}."
            )
        options.refuse(["size"] if size else [], "with an image file, which has its own")
        return recipe.open()
    size = size or (preset.shape if preset else _SIZE)
    shape = checks.shape("--size", size * 3 if len(size) == 1 else size)
    memory.require_memory(3 * 8 * math.prod(shape), "This phantom", "Choose a smaller size.")
    phantom: np.ndarray = PHANTOMS[preset.phantom if preset else recipe.path].make(shape)
    return recipe.calibrated(in_memory(phantom if preset else phantom.astype("float32")))


def _how_to_read(geometry: Geometry) -> str:
    """What a bare array does not say."""
    from ..inverse.geometry import ConeBeam

    if geometry.angles_deg is None:
        return "Only a .tvrun file can hold these directions, so only that can be reconstructed by command."
    height, width = geometry.pixel_size
    words = f"--angles 0:{geometry.angles_deg[-1]:.10g} --angle-unit deg --values line-integrals"
    words += f" --center {geometry.center:g} --pixel-size {width:.10g} --pixel-height {height:.10g}"
    if isinstance(geometry, ConeBeam):
        words += f" --source-origin {geometry.source_origin:.10g}"
        words += f" --source-detector {geometry.source_detector:.10g}"
    return f"Reconstruct it with: {words}"
