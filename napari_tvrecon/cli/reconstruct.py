"""``tvrecon reconstruct``: from a scan to a volume."""

import argparse
import math
from pathlib import Path
from typing import Any

from . import options
from .report import say, with_progress


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "reconstruct",
        help="reconstruct a volume from a scan",
        usage="%(prog)s INPUT -o OUTPUT [options]",
        description="Reconstruct a volume from a scan. What is not given is read from the file or detected.",
        epilog="example: tvrecon reconstruct scan.h5 --every 4 -o volume.tif",
    )
    parser.add_argument(
        "path", metavar="INPUT", help="an HDF5, NeXus, TIFF, MRC, MATLAB or .npy file, or a folder of TIFFs"
    )
    options.add_output_options(parser)
    parser.add_argument("--fbp", action="store_true", help="filtered back-projection (or FDK) instead of TV")
    options.add_read_options(parser)
    options.add_prepare_options(parser)
    options.add_solve_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from collections import deque
    from dataclasses import asdict

    from ..io import Source, read_scan
    from ..io.atomic import atomic_write, check_output
    from ..io.errors import sides
    from ..io.imagej import write_tiff
    from ..prepare import PrepareSettings, prepare
    from ..prepare.views import angle_file
    from ..settings import SolveSettings

    output: Path = arguments.output
    preparation = options.settings_from(arguments, PrepareSettings)
    solving = options.settings_from(arguments, SolveSettings)
    scan = read_scan(**asdict(options.settings_from(arguments, Source)))
    inputs = [*scan.files, *filter(None, [angle_file(preparation)])]
    check_output(output, overwrite=arguments.overwrite, inputs=inputs)
    if output.suffix.lower() not in (".tif", ".tiff"):
        raise ValueError(f"The output is a TIFF file, so {output.name} must end in .tif or .tiff.")

    prepared = prepare(scan, preparation)
    measurement = prepared.measurement
    size = 4 * math.prod(measurement.volume_shape)
    check_output(output, overwrite=arguments.overwrite, size=size)
    notes = list(prepared.notes)

    def tell(*lines: str) -> None:
        if not arguments.quiet:
            for line in lines:
                say(line)

    if arguments.fbp:
        from ..prepare.preview import filtered_back_projection

        volume = filtered_back_projection(measurement)
        tell(*notes)
    else:
        problem = solving.problem(measurement)
        solving = solving.resolved(problem)
        states = solving.states(problem)
        tell(*notes, f"Solving with alpha {problem.alpha:.4g} and tau {problem.tau:.4g}.")
        (last,) = deque(with_progress(states, solving.tol or 0, solving.max_iter, arguments.quiet), maxlen=1)
        volume = last.volume
        ending = (
            "Converged" if last.converged else "Stopped short of the tolerance, at the limit (--max-iter),"
        )
        tell(f"{ending} after {last.iteration} iterations in {last.seconds:.1f} s.")

    with atomic_write(output, overwrite=arguments.overwrite, inputs=inputs) as temporary:
        write_tiff(temporary, volume, measurement.voxel_size, measurement.unit)
    voxel = f"{measurement.voxel_size[-1]:.4g} {measurement.unit or 'pixel'}"
    tell(f"Wrote {output}: {sides(volume.shape)} voxels of {voxel}.")
    return 0
