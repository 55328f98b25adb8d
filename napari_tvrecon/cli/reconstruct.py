"""``tvrecon reconstruct``: from a scan to a volume."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import options, scans, slabs

if TYPE_CHECKING:
    from ..job.saving import SavedRun
    from .job import Job

    Start = tuple[Job, SavedRun, tuple[str, ...]]  # the last are notes for the user


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "reconstruct",
        help="reconstruct a volume from a scan",
        usage="%(prog)s INPUT -o OUTPUT [options]",
        description="Reconstruct a volume from a scan. What is not given is read from the file or detected.",
        epilog="example: tvrecon reconstruct scan.h5 --every 4 -o volume.tif",
    )
    parser.add_argument(
        "path",
        metavar="INPUT",
        help="a scan's file, a folder of frames, a scanner's folder or parameter file, or a run file",
    )
    options.add_output_options(parser)
    parser.add_argument("--fbp", action="store_true", help="filtered back-projection (or FDK) instead of TV")
    options.add_read_options(parser)
    options.add_prepare_options(parser)
    options.add_matrix_options(parser)
    options.add_solve_options(parser)
    slabs.add_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..job.saving import is_run_file
    from ..job.settings import SolveSettings

    if arguments.fbp:
        options.refuse(options.given(arguments, SolveSettings), "with --fbp")
    if slabs.are_wanted(arguments):
        return slabs.reconstruct(arguments)
    if "matrix" in arguments:
        job, posed, notes = _from_matrix(arguments)
    else:
        options.refuse([name for name in ("shape", "order") if name in arguments], "without --matrix")
        job, posed, notes = (_from_run_file if is_run_file(arguments.path) else _from_scan)(arguments)
    if not arguments.fbp:
        return job.solve(posed, notes)

    from ..scan.prepare.preview import filtered_back_projection

    volume = filtered_back_projection(posed.measurement)
    job.tell(*notes)
    job.write_volume(volume, posed.measurement)
    return 0


def _from_scan(arguments: argparse.Namespace) -> Start:
    from ..job.recipes import ScanRecipe
    from ..job.saving import SavedRun
    from ..scan.prepare import angle_file, prepare
    from .job import Job

    scan, preparation = scans.opened(arguments)
    inputs = (*scan.files, *filter(None, [angle_file(preparation)]))
    job = Job(arguments, inputs)
    preparation = scans.binned(arguments, scan, preparation)
    prepared = prepare(scan, preparation)
    recipe = ScanRecipe(scan.source, preparation, prepared.settings) if scan.source else None
    solving = scans.solving(arguments, prepared.settings)
    posed = SavedRun(prepared.measurement, solving, scan.name, recipe=recipe, inputs=inputs)
    return job, posed, prepared.notes


def _from_matrix(arguments: argparse.Namespace) -> Start:
    from ..job.recipes import MatrixRecipe, absolute
    from ..job.saving import SavedRun
    from ..job.settings import SolveSettings
    from .job import Job

    _refuse_scan_options(arguments, "with --matrix", "voxel_size", "unit")
    recipe = absolute(options.settings_from(arguments, MatrixRecipe))
    solving = options.settings_from(arguments, SolveSettings)
    job = Job(arguments, recipe.files)
    return (
        job,
        SavedRun(recipe.load(), solving, Path(recipe.path).stem, recipe=recipe, inputs=recipe.files),
        (),
    )


def _from_run_file(arguments: argparse.Namespace) -> Start:
    from ..job.saving import Record, load_run
    from ..job.settings import SolveSettings
    from ..scan.io.paths import expanded
    from .job import Job

    _refuse_scan_options(arguments, "with a run file, whose data is prepared already")
    saved = load_run(arguments.path)
    solving = replace(saved.requested, **options.given(arguments, SolveSettings))
    job = Job(arguments, [expanded(arguments.path), *saved.inputs])
    return job, replace(saved, requested=solving, state=None, record=Record()), ()


def _refuse_scan_options(arguments: argparse.Namespace, reason: str, *allowed: str) -> None:
    from ..scan.io import Source
    from ..scan.prepare import PrepareSettings

    given = options.given(arguments, Source) | options.given(arguments, PrepareSettings)
    options.refuse([name for name in given if name not in ("path", *allowed)], reason)
