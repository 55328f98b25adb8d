"""``tvrecon denoise`` and ``tvrecon deblur``: from an image to a better one."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from . import options, slabs


def register(commands: Any) -> None:
    denoise = commands.add_parser(
        "denoise",
        help="remove the noise from a 2D or 3D image",
        usage="%(prog)s INPUT -o OUTPUT [options]",
        description="Remove the noise from an image and keep its edges. Raise --alpha for a smoother result.",
        epilog="example: tvrecon denoise stack.tif --alpha 20 -o clean.tif",
    )
    deblur = commands.add_parser(
        "deblur",
        help="undo a known blur of a 2D or 3D image",
        usage="%(prog)s INPUT (--sigma S | --psf FILE) -o OUTPUT [options]",
        description="Undo a Gaussian blur, or that of a measured point-spread function. Edges are mirrored.",
        epilog="example: tvrecon deblur stack.tif --psf bead.tif -o sharp.tif",
    )
    for parser in (denoise, deblur):
        parser.add_argument("path", metavar="INPUT", help="a TIFF, MRC, .npy, PNG or JPEG file")
        options.add_output_options(parser, what="image")
        if parser is deblur:
            options.add_blur_options(parser, required=True)
        options.add_image_options(parser)
        options.add_solve_options(
            parser, lower="0, unless the image is signed" if parser is deblur else "none"
        )
        slabs.add_options(parser)
        parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    import numpy as np

    from ..common.memory import require_memory, solve_bytes
    from ..inverse.operators import Blur
    from ..job.recipes import ImageRecipe, absolute, image_settings
    from ..job.saving import SavedRun
    from ..job.settings import SolveSettings
    from ..scan.io.errors import sides
    from .job import Job

    if slabs.are_wanted(arguments):
        return slabs.restore(arguments)
    recipe = absolute(options.settings_from(arguments, ImageRecipe))
    job = Job(arguments, recipe.files)
    if len(shape := recipe.open().shape) == 3:
        remedy = "Crop the image, or solve it in slabs (-o NAME.zarr)."
        require_memory(solve_bytes(shape, shape, np.float32), f"Solving {sides(shape)} voxels", remedy)
    measurement = recipe.load()
    model, data = measurement.model, measurement.data
    usual = image_settings(deblurring=isinstance(model, Blur), low=np.nanmin(data), high=np.nanmax(data))
    solving = replace(usual, **options.given(arguments, SolveSettings))

    voxel = f" of {' × '.join(f'{side:.4g}' for side in measurement.voxel_size)} {measurement.unit}"
    notes = [f"The image has {sides(data.shape)} voxels{voxel if measurement.unit else ''}."]
    if isinstance(model, Blur):
        notes.append(f"The PSF spans {sides(model.psf.shape)} voxels.")
    if measurement.weights is not None:
        notes.append(f"{np.count_nonzero(measurement.weights == 0)} NaN or infinite voxels are filled in.")
    posed = SavedRun(measurement, solving, Path(recipe.path).stem, recipe=recipe, inputs=recipe.files)
    return job.solve(posed, notes)
