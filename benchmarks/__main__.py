"""Prints the table of docs/performance.md."""

import argparse
from collections.abc import Callable, Iterable

from . import (
    cone,
    denoise,
    detector,
    kernels,
    large,
    large_cone,
    paths,
    projectors,
    rigs,
    scaling,
    solvers,
    stalls,
    tooth,
    window,
    zoom,
)
from .common import MissingDataError, Row

GROUPS: dict[str, Callable[[], Iterable[Row]]] = {
    "solvers": solvers.rows,
    "kernels": kernels.rows,
    "paths": paths.rows,
    "cone": cone.rows,
    "tooth": tooth.rows,
    "rings": detector.ring_rows,
    "detector": detector.time_rows,
    "rigs": rigs.rows,
    "threads": scaling.thread_rows,
    "scaling": scaling.rows,
    "start": scaling.start_rows,
    "window": window.rows,
    "stalls": stalls.rows,
    "zoom": zoom.rows,
    "denoise": denoise.rows,
    "slabs": large.rows,
    "cone-slabs": large_cone.rows,
    "projectors": projectors.rows,  # last, since mbirjax loads OpenCV, which points Qt at its own plugins
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"{', '.join(GROUPS)} (default: all)")
    names = parser.parse_args().groups or list(GROUPS)
    if unknown := set(names) - set(GROUPS):
        parser.error(f"there is no group {unknown.pop()!r}")
    print("| Work | Ours | Against | Result | Target |\n|---|---|---|---|---|")
    for name in names:
        try:
            for row in GROUPS[name]():
                target = row.target if row.holds else f"{row.target}, **missed**"
                print(f"| {row.work} | {row.ours} | {row.peer} | {row.ratio:.3g} | {target} |", flush=True)
        except MissingDataError as reason:
            print(f"| {name} | | | skipped: {reason} | |")


main()
