"""Options that turn a scan into line integrals with a geometry."""

import argparse
from collections.abc import Callable
from typing import Any

from .values import group_of, span

_ON_OR_OFF = argparse.BooleanOptionalAction


def add_prepare_options(parser: argparse.ArgumentParser) -> None:
    add = group_of(parser, "correction")
    add("--values", choices=("counts", "transmission", "line-integrals"), help="default: detected")
    add("--no-flats", dest="use_flats", action="store_false", help="ignore the flats and darks")
    add("--air", type=span, metavar="A:B", help="columns that see only air, to measure I0 from")
    add("--i0", type=float, metavar="I", help="what air reads, after any flat correction")
    add("--photon-weights", action="store_true", help="trust dark pixels less, as photon noise demands")
    add("--rings", type=int, nargs="?", const=11, metavar="WIDTH", help="suppress rings (filter width: 11)")
    add("--hardening", type=_strength, metavar="S|auto", help="straighten beam hardening (default: off)")

    add = group_of(parser, "mending (default: as the data demand; frames count from 0)")
    add("--unsigned", action=_ON_OR_OFF, help="read signed integers as the unsigned ones that they were")
    add("--offset", type=float, metavar="X", help="what the detector reads without any signal")
    add("--skip-flats", type=_frames, metavar="N,N|none", help="stray flats to leave out")
    add("--skip-darks", type=_frames, metavar="N,N|none", help="stray darks to leave out")
    add("--interpolate-flats", action=_ON_OR_OFF, help="between the flats before and after each view")
    add("--skip-views", type=_frames, metavar="N,N|none", help="blank, saturated or repeated views to ignore")
    add("--zingers", type=float, metavar="H", help="least height of a spike to remove, as a line integral")
    add("--no-zingers", dest="zingers", action="store_const", const=0.0, help="leave spikes in")
    add("--flicker", action=_ON_OR_OFF, help="even out the beam's level from view to view")
    add("--signed", action=_ON_OR_OFF, help="the object may be negative, so 0 is no lower bound")

    add = group_of(parser, "selection (in the file's pixels, from 0; B is not included)")
    add("--rows", type=span, metavar="A:B", help="detector rows to use")
    add("--columns", type=span, metavar="A:B", help="detector columns to use")
    add("--slices", type=span, metavar="A:B", help="slices to reconstruct, from the rows that see them")
    add("--bin", type=_binning, metavar="N|auto", help="average N x N pixels; auto gives a quick overview")
    add("--every", type=int, metavar="N", help="use every Nth view")

    add = group_of(parser, "geometry (default: from the file; all lengths share one unit)")
    add("--center", type=float, metavar="C", help="column of the rotation axis, from 0 (default: found)")
    add("--tilt", type=float, metavar="DEG", help="of the axis in the detector's plane (default: found)")
    add("--reverse", action=_ON_OR_OFF, help="the sample turned the other way (default: found for a cone)")
    add("--align", action="store_true", help="find each view's shift and the direction of the axis")
    add("--shifts", type=_shifts, metavar="R,C,...|none", help="each view's shift in rows and in columns")
    add("--beam", choices=("parallel", "fan", "cone"), help="default: parallel unless distances are known")
    add("--pixel-size", type=float, metavar="P", help="width of a detector pixel, before --bin")
    add("--pixel-height", type=float, metavar="P", help="its height, if that differs")
    add("--source-origin", type=float, metavar="D", help="distance from the source to the rotation axis")
    add("--source-detector", type=float, metavar="D", help="distance from the source to the detector")
    add("--center-row", type=float, metavar="R", help="row level with a cone's source (default: the middle)")
    add("--unit", help="m, cm, mm, um, nm or A")
    add("--voxel-size", type=float, metavar="V", help="default: binned pixel size over magnification")
    add(
        "--pad",
        type=float,
        metavar="SHARE",
        help="grid added on each side, such as 0.25 (default: as needed)",
    )
    add("--pad-ends", action=_ON_OR_OFF, help="add slices for a cone's outermost rays")


def _or_auto(kind: type, what: str) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            return "auto" if text.lower() == "auto" else kind(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is neither {what} nor 'auto'") from None

    return parse


def _list_or_none(kind: type, what: str) -> Callable[[str], tuple[Any, ...]]:
    def parse(text: str) -> tuple[Any, ...]:
        try:
            return () if text.lower() in ("", "none") else tuple(map(kind, text.split(",")))
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is neither a list of {what} nor 'none'") from None

    return parse


_strength, _binning = _or_auto(float, "a number"), _or_auto(int, "a whole number")
_frames, _shifts = _list_or_none(int, "frames such as 3,17"), _list_or_none(float, "numbers")
