"""``tvrecon reconstruct``, ``denoise`` and ``deblur``: one job, on three kinds of data."""

import argparse
from typing import Any

from ..settings import (
    ImageSettings,
    ManySettings,
    MatrixSettings,
    OutputSettings,
    PrepareSettings,
    ReadSettings,
    SlabSettings,
    SolveChoices,
    settings_of,
)
from .options import add_flags, add_quiet, given
from .report import tell, warn

_IMAGE = "a TIFF, MRC, .npy, PNG or JPEG file"
_BLUR = ("sigma", "psf", "background")


def register(commands: Any) -> None:
    scans = commands.add_parser(
        "reconstruct",
        help="reconstruct a volume from a scan, or from each of many",
        usage="%(prog)s INPUT... -o OUTPUT [options]",
        description="Reconstruct a volume from a scan. What is not given is read from the file or detected.",
        epilog="example: tvrecon reconstruct scan.h5 --every 4 -o volume.tif",
    )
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
    scan = "a scan's file, a folder of frames, a scanner's folder or parameter file, or a run file"
    scan += "; or several, with a folder as the output"
    for parser, what, owners, without in (
        (scans, scan, (ReadSettings, PrepareSettings, ManySettings, MatrixSettings), ()),
        (denoise, _IMAGE, (ImageSettings,), ("fbp", *_BLUR)),
        (deblur, _IMAGE, (ImageSettings,), ("fbp",)),
    ):
        parser.add_argument("path", metavar="INPUT", nargs="+" if parser is scans else 1, help=what)
        add_quiet(parser)
        add_flags(
            parser,
            settings_of(OutputSettings, *owners, SolveChoices, SlabSettings, without=without),
            "output",
        )
        parser.set_defaults(run=run, denoise=parser is denoise, of_scans=parser is scans)
    deblur.set_defaults(run=lambda arguments: _deblur(deblur, arguments))


def run(arguments: argparse.Namespace) -> int:
    from ..job.batch import Batch, is_batch
    from ..job.request import open_job
    from ..job.saving.settings_file import with_stored
    from .following import follow, follow_batch

    (settings, notes), paths = with_stored(given(arguments)), arguments.path
    for note in notes:
        tell(note)
    if arguments.of_scans and (len(paths) > 1 or is_batch(paths, settings["output"])):
        return follow_batch(Batch(paths, settings, warn))
    return follow(open_job(paths[0], settings, warn, denoise=arguments.denoise))


def _deblur(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> int:
    if ("sigma" in arguments) == ("psf" in arguments):
        parser.error("exactly one of the arguments --sigma --psf is required")
    return run(arguments)
