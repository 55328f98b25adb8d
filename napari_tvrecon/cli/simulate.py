"""``tvrecon simulate``: a noisy scan, or a blurred copy, of a phantom or an image."""

from __future__ import annotations

import argparse
import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..settings import ImageSettings, OutputSettings, ScanSettings, settings_of
from ..settings.kinds import Sides
from .options import add_flags, add_quiet, given, parsed
from .report import tell, warn

if TYPE_CHECKING:
    import numpy as np

    from ..inverse.geometry import Geometry
    from ..job.recipes import ImageRecipe
    from ..scan.io.images import ImageFile

_SIZE = (64, 64, 64)
_BEAM = "parallel"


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
    sides = partial(parsed, Sides())
    parser.add_argument("--size", type=sides, metavar="[Z,]Y,X", help="of a phantom (default: 64,64,64)")
    add_quiet(parser)
    own: dict[str, Any] = {
        "output": {"sentence": "The data as .tif, .mrc or .npy, or with all that is known of it as .tvrun."},
        "kind": {"default": _BEAM},
    }
    settings = settings_of(OutputSettings, ScanSettings, ImageSettings, without=["fbp", "checkpoint_every"])
    add_flags(parser, [replace(each, **own.get(each.name, {})) for each in settings], "output")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..job.output import OutputFile
    from ..job.presets import PRESETS
    from ..job.recipes import ImageRecipe, image_settings
    from ..job.saving import SavedRun, save_run
    from ..job.settings import SolveSettings
    from ..scan.simulate import simulate_scan
    from ..scan.simulate.blur import simulate_blur
    from .following import wrote

    chosen = given(arguments)
    asked = ScanSettings.among(chosen)
    # The noise is that to add, and not that of the image.
    recipe = ImageRecipe(arguments.path, **ImageSettings.among(chosen) | {"noise": None})
    output = OutputFile(OutputSettings(**OutputSettings.among(chosen)), recipe.files, warn)
    preset, noise = PRESETS.get(recipe.path), asked.get("noise", "gaussian")
    for name, kind in (("level", "gaussian"), ("photons", "poisson")):
        _refuse(asked, [name] * (noise != kind), f"without --noise {kind}")
    if recipe.sigma and recipe.psf:
        raise ValueError("--sigma cannot be used with --psf.")
    image = _object(recipe, arguments.size)
    truth = image.read()
    if recipe.sigma or recipe.psf:
        if any(ScanSettings.declared()[name].group != "Noise" for name in asked):
            raise ValueError("--sigma and --psf blur instead of scanning. Leave out the options of a scan.")
        measurement = simulate_blur(truth, recipe.operator(image), **asked)
        solving = image_settings(deblurring=True, low=truth.min(), high=truth.max())
    else:
        scan = replace(preset.scan if preset else ScanSettings(kind=_BEAM), **asked)
        _refuse(asked, ["source_origin", "source_detector"] * (scan.kind != "cone"), "without --beam cone")
        is_free = scan.kind == "sphere" and truth.ndim == 3
        _refuse(
            asked, ["arc_deg", "center_offset", "laminography", "pitch"] * is_free, "with rays from all sides"
        )
        measurement = simulate_scan(truth, scan, image.voxel_size)
        solving = preset.solve if preset else SolveSettings()

    data, sides, geometry = measurement.data, measurement.voxel_size, measurement.geometry
    if output.is_run_file:
        made = SavedRun(
            replace(measurement, unit=image.unit), solving, f"{Path(recipe.path).stem}, simulated"
        )
        save_run(output.path, made, overwrite=output.overwrite)
    else:
        if geometry is not None:
            data = data.reshape(geometry.views, geometry.rows, geometry.columns)
            sides = (geometry.pixel_size[1], *geometry.pixel_size)
        if note := output.write_volume(data, sides, image.unit):
            tell(note)
    tell(wrote(output.path, data.shape, sides[-1], image.unit))
    if geometry is not None and not output.is_run_file:
        tell(_how_to_read(geometry))
    return 0


def _refuse(asked: dict[str, Any], names: list[str], reason: str) -> None:
    if flags := [ScanSettings.declared()[name].flags[0] for name in names if name in asked]:
        raise ValueError(f"{', '.join(flags)} cannot be used {reason}.")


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
        if size:
            raise ValueError("--size cannot be used with an image file, which has its own.")
        return recipe.open()
    size = size or (preset.shape if preset else _SIZE)
    shape = checks.shape("--size", size * 3 if len(size) == 1 else size)
    memory.require_memory(3 * 8 * math.prod(shape), "This phantom", "Choose a smaller size.")
    phantom: np.ndarray = PHANTOMS[preset.phantom if preset else recipe.path].make(shape)
    return recipe.calibrated(in_memory(phantom if preset else phantom.astype("float32")))


def _how_to_read(geometry: Geometry) -> str:
    """What a bare array does not say."""
    if geometry.angles_deg is None:
        return "Only a .tvrun file can hold these directions, so only that can be reconstructed by command."
    height, width = geometry.pixel_size
    words = f"--angles 0:{geometry.angles_deg[-1]:.10g} --angle-unit deg --values line-integrals"
    words += f" --center {geometry.center:g} --pixel-size {width:.10g} --pixel-height {height:.10g}"
    if geometry.is_divergent:
        words += f" --source-origin {geometry.source_origin:.10g}"
        words += f" --source-detector {geometry.source_detector:.10g}"
    for name in ("laminography", "pitch"):
        words += f" --{name}={getattr(geometry, name):.10g}" * bool(getattr(geometry, name))
    return f"Reconstruct it with: {words}"
