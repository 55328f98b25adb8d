"""``-o NAME.zarr``: the way of reconstruct, denoise and deblur for volumes larger than memory."""

from __future__ import annotations

import argparse
import sys
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from . import alpha, options
from .interrupts import INTERRUPTED
from .report import progress_bar, say

if TYPE_CHECKING:
    from ..large import SlabInput
    from ..settings import SolveSettings

_OPTIONS = ("memory", "scheduler", "overlap")


def add_options(parser: argparse.ArgumentParser) -> None:
    title = "larger than memory (in slabs, with -o NAME.zarr)"
    add = parser.add_argument_group(title, argument_default=argparse.SUPPRESS).add_argument
    add(
        "--memory",
        type=_size,
        metavar="SIZE",
        help="per process, such as 8GB (default: 60 %% of what is free)",
    )
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, as tcp://HOST:PORT (default: this machine)")
    add("--overlap", type=int, metavar="N", help="slices on each side of a slab (default: follows alpha)")


def are_wanted(arguments: argparse.Namespace) -> bool:
    if arguments.output.suffix.lower() != ".zarr":
        options.refuse(
            [name for name in _OPTIONS if name in arguments], "unless the output's name ends in .zarr"
        )
        return False
    unused = ("matrix", "shape", "order", "checkpoint_every")
    options.refuse([name for name in unused if getattr(arguments, name, None) is not None], "in slabs")
    return True


def reconstruct(arguments: argparse.Namespace) -> int:
    from ..io import Source, read_scan
    from ..large import ScanInput
    from ..prepare import PrepareSettings
    from ..saving import is_run_file
    from ..settings import SolveSettings

    if is_run_file(arguments.path):
        raise ValueError("Slabs are read from the scan's own files, not from a run file. Give the scan.")
    preparation = options.settings_from(arguments, PrepareSettings)
    solving = options.settings_from(arguments, SolveSettings)
    scan = read_scan(**asdict(options.settings_from(arguments, Source)))
    return _solve(arguments, ScanInput(scan, preparation), None if arguments.fbp else solving)


def restore(arguments: argparse.Namespace) -> int:
    """Denoise or deblur."""
    import numpy as np

    from ..large import ImageInput
    from ..large.job import sample_spans
    from ..operators import Blur
    from ..recipes import ImageRecipe, absolute, image_settings
    from ..settings import SolveSettings

    recipe = absolute(options.settings_from(arguments, ImageRecipe))
    image = recipe.open()
    operator, name = recipe.operator(image), Path(recipe.path).stem
    part = (recipe.frame, recipe.channel)
    source = ImageInput(image.frames, operator, name=name, unit=image.unit, files=recipe.files, part=part)
    sample = source.read(sample_spans(source)).data
    usual = image_settings(
        deblurring=isinstance(operator, Blur), low=np.nanmin(sample), high=np.nanmax(sample)
    )
    return _solve(arguments, source, replace(usual, **options.given(arguments, SolveSettings)))


def _solve(arguments: argparse.Namespace, source: SlabInput, settings: SolveSettings | None) -> int:
    from tqdm import tqdm

    from ..io.errors import sides
    from ..large import SlabSettings, solve_in_slabs

    def tell(*lines: str) -> None:
        for line in () if arguments.quiet else lines:
            tqdm.write(line, sys.stderr)

    tell(*source.notes)
    if settings is not None and alpha.is_wanted(arguments):
        settings = alpha.suggested(settings, alpha.middle_slices(source), arguments.quiet)
    slabbing, bar = options.settings_from(arguments, SlabSettings), None
    reports = solve_in_slabs(source, settings, arguments.output, slabbing, overwrite=arguments.overwrite)
    try:
        with closing(reports):
            while True:
                progress = next(reports)
                tell(*progress.notes)
                if progress.slabs:
                    if bar is None:
                        bar = progress_bar(
                            arguments.quiet, progress.slabs, initial=progress.finished, postfix=str(progress)
                        )
                    bar.set_postfix_str(str(progress), refresh=False)
                    bar.update(progress.finished - bar.n)
    except StopIteration as end:
        summary = end.value
    except KeyboardInterrupt:
        summary = None
    finally:
        if bar is not None:
            bar.close()
    if summary is None:
        again = "without --overwrite" if arguments.overwrite else "again"
        say(f"tvrecon: interrupted. Finished slabs are kept; to carry on, run this command {again}.")
        return INTERRUPTED
    voxel = f"{source.voxel_size[-1]:.4g} {source.unit or 'pixel'}"
    tell(*summary.notes, f"Wrote {arguments.output}: {sides(source.volume_shape)} voxels of {voxel}.")
    return 0


def _size(text: str) -> int:
    from ..large.layout import parse_bytes

    try:
        return parse_bytes(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error).rstrip(".")) from None
