"""Groups of options that commands share. An option's destination is the settings field that it fills in."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from .alpha import AlphaOption

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Settings = TypeVar("Settings", bound="DataclassInstance")


def settings_from(arguments: argparse.Namespace, kind: type[Settings]) -> Settings:
    """Fill in a settings class from the options that were given; the class holds the defaults."""
    return kind(**given(arguments, kind))


def given(arguments: argparse.Namespace, kind: type[Settings]) -> dict[str, Any]:
    """The fields of a settings class for which an option was given."""
    return {field.name: getattr(arguments, field.name) for field in fields(kind) if field.name in arguments}


def refuse(names: Iterable[str], reason: str) -> None:
    """Options that would have no effect are an error."""
    flags = [f"--{name.replace('_', '-').replace('use-', 'no-')}" for name in names]
    if flags:
        raise ValueError(f"{', '.join(flags)} cannot be used {reason}.")


def add_output_options(
    parser: argparse.ArgumentParser, *, required: bool = True, what: str = "volume"
) -> None:
    formats = f"the {what} as .tif, .mrc or .npy, or the whole run as .tvrun"
    parser.add_argument("-o", "--output", type=path, required=required, help=formats)
    parser.add_argument("--overwrite", action="store_true", help="replace the output if it exists")
    parser.add_argument("-q", "--quiet", action="store_true", help="print nothing but errors")


def add_read_options(parser: argparse.ArgumentParser) -> None:
    add = _group(parser, "reading")
    add("--angles", metavar="FILE|FIRST:LAST", help="a list of angles, or a range that includes both ends")
    add("--angle-unit", choices=("deg", "rad"), help="default: from the file, else from the values")
    add("--axes", metavar="ORDER", help="stored order of view, row and column, such as vrc, rvc or cv")
    add("--data", metavar="NAME", help="the array of projections in an HDF5 or MATLAB file")
    add("--angle-array", metavar="NAME", help="the array of angles in that file")
    add("--flats", metavar="NAME|PATH", help="an array in that file, or another file or folder")
    add("--darks", metavar="NAME|PATH", help="as for --flats")


def add_prepare_options(parser: argparse.ArgumentParser) -> None:
    add = _group(parser, "correction")
    add("--values", choices=("counts", "transmission", "line-integrals"), help="default: detected")
    add("--no-flats", dest="use_flats", action="store_false", help="ignore the flats and darks")
    add("--air", type=_span, metavar="A:B", help="columns that see only air, to measure I0 from")
    add("--i0", type=float, metavar="I", help="what air reads, after any flat correction")
    add("--photon-weights", action="store_true", help="trust dark pixels less, as photon noise demands")
    add("--rings", type=int, nargs="?", const=11, metavar="WIDTH", help="suppress rings (filter width: 11)")

    add = _group(parser, "selection (in the file's pixels, from 0; B is not included)")
    add("--rows", type=_span, metavar="A:B", help="detector rows to use")
    add("--columns", type=_span, metavar="A:B", help="detector columns to use")
    add("--bin", type=int, metavar="N", help="average N x N pixels")
    add("--every", type=int, metavar="N", help="use every Nth view")

    add = _group(parser, "geometry (default: from the file; all lengths share one unit)")
    add("--center", type=float, metavar="C", help="column of the rotation axis, from 0 (default: found)")
    add("--reverse", action="store_true", help="the sample turned the other way")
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
    add("--pad-ends", action=argparse.BooleanOptionalAction, help="add slices for a cone's outermost rays")


def add_matrix_options(parser: argparse.ArgumentParser) -> None:
    add = _group(parser, "your own operator (INPUT then holds one value per row of the matrix)")
    add("--matrix", metavar="FILE", help="a sparse matrix in a .npz, .mtx or .mat file")
    add("--shape", type=whole_numbers, metavar="[Z,]Y,X", help="of the volume (default: a square or cube)")
    add("--order", choices=("C", "F"), help="of voxels and data; F is column-major (default: F for .mat)")


def add_image_options(parser: argparse.ArgumentParser) -> None:
    add = _group(parser, "image")
    add("--frame", type=int, metavar="N", help="of a time series, from 0")
    add("--channel", type=int, metavar="N", help="of a colour image, from 0")
    add(
        "--voxel-size",
        type=_numbers,
        metavar="[Z,]Y,X",
        help="the voxel's sides (default: from the file, or 1)",
    )
    add("--unit", help="m, cm, mm, um, nm or A")


def add_blur_options(parser: argparse.ArgumentParser, *, required: bool) -> None:
    group = parser.add_argument_group("blur", argument_default=argparse.SUPPRESS)
    add = group.add_mutually_exclusive_group(required=required).add_argument
    add(
        "--sigma",
        type=_numbers,
        metavar="S",
        help="a Gaussian's width in the voxel size's unit, or one per axis",
    )
    add("--psf", metavar="FILE", help="the image of one point, on the same grid; any size, scale and centre")
    group.add_argument("--background", type=float, metavar="B", help="of the PSF (default: from its rim)")


def add_solve_options(parser: argparse.ArgumentParser, *, lower: str = "0") -> None:
    add = _group(parser, "solving")
    add(
        "--alpha",
        action=AlphaOption,
        metavar="A|auto",
        help="weight of TV: larger is smoother; auto tries values on held-back data (default: a quick guess)",
    )
    add("--tau", type=float, metavar="T", help="steps below this are smoothed (default: from the data)")
    add("--tol", type=float, metavar="E", help="stop when the gradient map's norm is this small")
    add("--max-iter", type=int, metavar="N", help="stop after this many iterations at the latest")
    add("--lower", type=_bound, metavar="X|none", help=f"least voxel value (default: {lower})")
    add("--upper", type=_bound, metavar="X|none", help="greatest voxel value (default: none)")
    add("--boundary", choices=("neumann", "periodic"), help="of TV's differences (default: neumann)")
    add("--solver", metavar="NAME", help="auto (default), fista, upn, upn0, gpbb, gp or nesterov")
    add("--mu", type=float, help="for nesterov, the strong convexity (default: 0); for upn, its first guess")
    add("--lipschitz", type=float, metavar="L", help="likewise, the Lipschitz constant (default: the true L)")
    add(
        "--checkpoint-every",
        type=float,
        metavar="S",
        help="seconds between checkpoints (default: 30 or more)",
    )


def _group(parser: argparse.ArgumentParser, title: str) -> Any:
    return parser.add_argument_group(title, argument_default=argparse.SUPPRESS).add_argument


def path(text: str) -> Path:
    from ..io.paths import expanded

    return expanded(text)


def _span(text: str) -> tuple[int | None, int | None]:
    try:
        start, stop = (int(end) if end.strip() else None for end in text.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a range of whole numbers such as 10:20") from None
    return start, stop


def whole_numbers(text: str) -> tuple[int, ...]:
    try:
        return tuple(map(int, text.lower().replace("x", ",").split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of whole numbers such as 64,64") from None


def _numbers(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither a number nor a list such as 2,0.5,0.5"
        ) from None


def _bound(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor 'none'") from None
