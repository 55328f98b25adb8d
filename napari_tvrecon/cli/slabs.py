"""``-o NAME.zarr``: the way of reconstruct, denoise and deblur for volumes larger than memory."""

from __future__ import annotations

import argparse
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.progress import Status
from . import options, scans
from .interrupts import DOUBTFUL, INTERRUPTED
from .report import grid, say, show

if TYPE_CHECKING:
    from ..job.settings import SolveSettings
    from ..job.slabs import SlabInput

_OPTIONS = ("memory", "scheduler", "overlap")


def add_options(parser: argparse.ArgumentParser) -> None:
    title = "larger than memory (in slabs, with -o NAME.zarr)"
    add = options.group_of(parser, title)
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
    from ..job.saving import is_run_file
    from ..job.slabs import ScanInput
    from ..job.tuning.overview import estimate, is_long

    if is_run_file(arguments.path):
        raise ValueError("Slabs are read from the scan's own files, not from a run file. Give the scan.")
    scan, preparation = scans.opened(arguments)
    source = ScanInput(scan, scans.binned(arguments, scan, preparation))
    if arguments.fbp:
        return _solve(arguments, source, None)
    if is_long(source.plan):
        source.notes += (f"In one piece on this machine, it would take {estimate(source.plan)}.",)
    return _solve(arguments, source, scans.solving(arguments, source.plan.settings))


def restore(arguments: argparse.Namespace) -> int:
    """Denoise or deblur."""
    import numpy as np

    from ..inverse.operators import Blur
    from ..job.recipes import ImageRecipe, absolute, image_settings
    from ..job.settings import SolveSettings
    from ..job.slabs import ImageInput
    from ..job.slabs.job import sample_spans

    recipe = absolute(options.settings_from(arguments, ImageRecipe))
    image = recipe.open()
    operator, name = recipe.operator(image), Path(recipe.path).stem
    part = (recipe.frame, recipe.channel)
    source = ImageInput(image.frames, operator, name=name, unit=image.unit, files=recipe.files, part=part)
    sample = source.sample(sample_spans(source)).data
    usual = image_settings(
        deblurring=isinstance(operator, Blur), low=np.nanmin(sample), high=np.nanmax(sample)
    )
    return _solve(arguments, source, replace(usual, **options.given(arguments, SolveSettings)))


def _solve(arguments: argparse.Namespace, source: SlabInput, settings: SolveSettings | None) -> int:
    from ..job.slabs import ScanInput, solve_in_slabs
    from ..settings import SlabSettings

    def tell(*lines: str) -> None:
        for line in () if arguments.quiet else lines:
            say(line)

    tell(*source.notes)
    slabbing = options.settings_from(arguments, SlabSettings)
    reports = solve_in_slabs(source, settings, arguments.output, slabbing, overwrite=arguments.overwrite)
    try:
        with closing(reports):
            while True:
                progress = next(reports)
                tell(*progress.notes)
                if progress.slabs:
                    show(Status(str(progress), progress.finished / progress.slabs), arguments.quiet)
    except StopIteration as end:
        summary = end.value
    except KeyboardInterrupt:
        again = "without --overwrite" if arguments.overwrite else "again"
        say(f"tvrecon: interrupted. Finished slabs are kept; to carry on, run this command {again}.")
        return INTERRUPTED
    for note in summary.notes if summary.failed or not arguments.quiet else ():
        say(note)
    tell(f"Wrote {arguments.output}: {grid(source.volume_shape, source.voxel_size[-1], source.unit)}.")
    return DOUBTFUL if summary.failed and isinstance(source, ScanInput) else 0


def _size(text: str) -> int:
    from ..settings.kinds import Bytes

    try:
        return Bytes().parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error).rstrip(".")) from None
