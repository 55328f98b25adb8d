"""``tvrecon resume``: carrying on from a checkpoint or any run file."""

import argparse
from dataclasses import replace
from typing import Any

from . import options


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "resume",
        help="carry on a run that was interrupted or saved",
        usage="%(prog)s FILE [-o OUTPUT] [options]",
        description="Carry on from the last iterate in a run file, with its settings or those given. "
        "Without -o, NAME.checkpoint.tvrun goes to NAME, and any other run to STEM-continued.tvrun.",
        epilog="example: tvrecon resume volume.tif.checkpoint.tvrun",
    )
    parser.add_argument("path", type=options.path, metavar="FILE", help="a checkpoint, or a run file")
    options.add_output_options(parser, required=False)
    parser.add_argument("--as-is", action="store_true", help="write the last iterate without iterating")
    options.add_solve_options(parser, lower="as in the file")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..job.saving import load_run
    from ..job.saving.checkpoints import output_of
    from ..job.settings import SolveSettings
    from .job import Job

    path = arguments.path
    saved, changes = load_run(path), options.given(arguments, SolveSettings)
    arguments.output = arguments.output or output_of(path) or path.with_name(f"{path.stem}-continued.tvrun")
    job = Job(arguments, saved.inputs, resumed=path)
    if arguments.as_is:
        options.refuse(changes, "with --as-is")
        job.write(saved)
        return 0

    settings, done = saved.settings, len(saved.history)
    if saved.state is not None:
        left = saved.record.legs[-1].start + settings.max_iter - done
        settings = replace(settings, max_iter=left if left > 0 else settings.max_iter)
    if "alpha" in changes:
        settings = replace(settings, tol=saved.requested.tol)  # the first release derived a tolerance from α
    return job.solve(
        replace(saved, requested=replace(settings, **changes)), [f"Carrying on from iteration {done}."]
    )
