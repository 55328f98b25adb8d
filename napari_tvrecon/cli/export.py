"""``tvrecon export``: a volume that was solved in slabs, in a format for other programs."""

import argparse
from dataclasses import replace
from typing import Any

from ..settings import OutputSettings, ValueSettings, settings_of
from .options import add_flags, add_quiet, given
from .report import tell


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "export",
        help="write a volume from slabs or a run file in another format",
        usage="%(prog)s INPUT -o OUTPUT [options]",
        description="Write a finished volume for other programs. Slices are written one at a time, so a "
        "folder of them may be larger than memory.",
        epilog="example: tvrecon export volume.zarr --dtype uint16 -o slices/",
    )
    parser.add_argument("path", metavar="INPUT", help="the .zarr output of slabs, or a run file")
    add_quiet(parser)
    settings = settings_of(OutputSettings, without=["fbp", "checkpoint_every"])
    sentence = (
        "A .tif, .mrc, .nii, .nii.gz or .npy file, a DICOM series NAME.dcm, or FOLDER/ for TIFF slices."
    )
    add_flags(
        parser,
        [replace(each, sentence=sentence) if each.name == "output" else each for each in settings],
        "output",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..job.slabs.finished import finished_result
    from ..scan.io.paths import expanded
    from .following import wrote

    chosen = given(arguments)
    result = finished_result(expanded(arguments.path))
    if note := result.save(arguments.output, overwrite="overwrite" in chosen, **ValueSettings.among(chosen)):
        tell(note)
    tell(wrote(expanded(arguments.output), result.volume.shape, result.voxel_size[-1], result.unit))
    return 0
