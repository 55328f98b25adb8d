"""``tvrecon resume``: carrying on from a checkpoint or any run file."""

import argparse
from typing import Any

from ..settings import OutputSettings, SolveChoices, settings_of
from .options import add_flags, add_quiet, given
from .report import tell, warn


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "resume",
        help="carry on a run that was interrupted or saved",
        usage="%(prog)s FILE [-o OUTPUT] [options]",
        description="Carry on from the last iterate in a run file, with its settings or those given, in "
        "place of the defaults below. "
        "Without -o, NAME.checkpoint.tvrun goes to NAME, and any other run to STEM-continued.tvrun.",
        epilog="example: tvrecon resume volume.tif.checkpoint.tvrun",
    )
    parser.add_argument("path", metavar="FILE", help="a checkpoint, or a run file")
    parser.add_argument("--as-is", action="store_true", help="write the last iterate without iterating")
    add_quiet(parser)
    add_flags(parser, settings_of(OutputSettings, SolveChoices, without=["fbp"]))
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..job.request import refuse, resumed_job
    from ..job.saving import load_run
    from ..job.saving.checkpoints import output_of
    from ..scan.io.paths import expanded
    from .following import follow, wrote

    path = expanded(arguments.path)
    saved, usual = load_run(path), output_of(path) or path.with_name(f"{path.stem}-continued.tvrun")
    job = resumed_job(saved, path, {"output": usual} | given(arguments), warn)
    if not arguments.as_is:
        return follow(job)
    refuse(SolveChoices.among(given(arguments)), "with --as-is")
    assert job.output is not None
    if note := job.output.export(saved):
        tell(note)
    grid = saved.measurement
    shape = grid.volume_shape if saved.volume is None else grid.trimmed(saved.volume).shape
    tell(wrote(job.path, shape, grid.voxel_size[-1], grid.unit))
    return 0
