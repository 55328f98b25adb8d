"""The settings for a scan, whether it is solved whole or in slabs."""

from __future__ import annotations

import argparse
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from . import options
from .report import say

if TYPE_CHECKING:
    from ..job.settings import SolveSettings
    from ..scan.io import Scan
    from ..scan.prepare import PrepareSettings


def opened(arguments: argparse.Namespace) -> tuple[Scan, PrepareSettings]:
    """Bad options are refused before anything is read. ``--bin auto`` is left to `binned`."""
    from ..job.settings import SolveSettings
    from ..scan.io import Source, read_scan
    from ..scan.prepare import PrepareSettings

    given = options.given(arguments, PrepareSettings)
    if given.get("bin") == "auto":
        del given["bin"]
        options.refuse(given.keys() & {"slices"}, "with --bin auto, which decides what the slices are")
    preparation = PrepareSettings(**given)
    options.settings_from(arguments, SolveSettings)
    return read_scan(**asdict(options.settings_from(arguments, Source))), preparation


def binned(arguments: argparse.Namespace, scan: Scan, asked: PrepareSettings) -> PrepareSettings:
    if getattr(arguments, "bin", None) != "auto":
        return asked
    from ..job.tuning.overview import alpha_factor, estimate, overview
    from ..scan.prepare import plan

    whole = plan(scan, asked)
    thinned = overview(whole, asked)
    text = "The whole scan is quick to reconstruct, so it is not binned."
    if thinned != asked:
        text = (
            f"The whole scan would take {estimate(whole)}. This overview uses --bin {thinned.bin} "
            f"--every {thinned.every}; the same smoothing of the whole takes "
            f"{alpha_factor(plan(scan, thinned), whole):.3g} times its alpha."
        )
    if not arguments.quiet:
        say(text)
    return thinned


def solving(arguments: argparse.Namespace, found: PrepareSettings) -> SolveSettings:
    from ..job.settings import SolveSettings

    usual = SolveSettings().suited(is_signed=bool(found.signed), is_cut=found.slices is not None)
    return replace(usual, **options.given(arguments, SolveSettings))
