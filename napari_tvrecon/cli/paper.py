"""``tvrecon paper``: the experiments of the paper that the method comes from."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .options import add_quiet
from .report import tell

if TYPE_CHECKING:
    from ..inverse.measurement import Measurement
    from ..job.tuning.paper import Findings

_FIGURES = (1, 2, 3, 4)
_TABLES = ("table-1.csv", "summary.csv", "histories.csv")


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "paper",
        help="repeat the experiments of Jensen et al.",
        description="Repeat the experiments of Jensen, Jorgensen, Hansen and Jensen, and write their table "
        "and figures, with all numbers as CSV. This takes about ten minutes; figure 2 takes most of them.",
        epilog="example: tvrecon paper --figures 1 3 -o experiments",
    )
    parser.add_argument("-o", "--output", required=True, metavar="FOLDER", help="made if need be")
    parser.add_argument(
        "--figures",
        type=int,
        nargs="+",
        choices=_FIGURES,
        default=_FIGURES,
        metavar="N",
        help="default: all four",
    )
    parser.add_argument("--max-iter", type=int, metavar="N", help="per run (default: 1500; for T2, 2500)")
    parser.add_argument("--overwrite", action="store_true", help="replace the files if they exist")
    add_quiet(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from ..common import checks
    from ..job.presets import PRESETS
    from ..job.tuning.paper import EXPERIMENTS, Findings, simulate_preset
    from ..scan.io.atomic import check_output
    from ..scan.io.paths import expanded

    if arguments.max_iter is not None:
        checks.count("--max-iter", arguments.max_iter)
    folder, figures = expanded(arguments.output), sorted(set(arguments.figures))
    try:
        from ..plugin.reconstruct import figures as _  # noqa: F401
    except ImportError:
        raise ValueError("Drawing the figures needs Qt. Install it with: pip install PyQt6") from None
    folder.mkdir(parents=True, exist_ok=True)
    for name in (*_TABLES, *map(_file_of, figures)):
        check_output(folder / name, overwrite=arguments.overwrite)

    scans, findings = {name: simulate_preset(name) for name in PRESETS}, Findings(arguments.max_iter)
    chosen = [experiment for experiment in EXPERIMENTS if experiment.figure in figures]
    for index, experiment in enumerate(chosen, 1):
        tell(f"{index} of {len(chosen)}, for figure {experiment.figure}: {experiment.title}")
        findings.gather(experiment, scans[experiment.scan])
    write(findings, scans, figures, folder, overwrite=arguments.overwrite)
    tell(f"Wrote the tables and figures to {folder}.")
    return 0


def write(
    findings: Findings, scans: dict[str, Measurement], figures: list[int], folder: Path, *, overwrite: bool
) -> None:
    from ..job.tuning.paper import table_1
    from ..plugin.reconstruct.figures import save_figure
    from ..scan.io.atomic import atomic_write
    from ..scan.io.table import write_csv

    for name, rows in zip(_TABLES, (table_1(scans), findings.summary(), findings.rows()), strict=True):
        with atomic_write(folder / name, overwrite=overwrite) as temporary:
            write_csv(temporary, next(rows), rows)
    for number in figures:
        with atomic_write(folder / _file_of(number), overwrite=overwrite) as temporary:
            save_figure(number, findings, scans["T1"], temporary)


def _file_of(figure: int) -> str:
    return f"figure-{figure}.png"
