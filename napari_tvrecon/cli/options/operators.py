"""Options for data that is no scan: images, blurs and matrices."""

import argparse

from .values import group_of, numbers, whole_numbers


def add_matrix_options(parser: argparse.ArgumentParser) -> None:
    add = group_of(parser, "your own operator (INPUT then holds one value per row of the matrix)")
    add("--matrix", metavar="FILE", help="a sparse matrix in a .npz, .mtx or .mat file")
    add("--shape", type=whole_numbers, metavar="[Z,]Y,X", help="of the volume (default: a square or cube)")
    add("--order", choices=("C", "F"), help="of voxels and data; F is column-major (default: F for .mat)")


def add_image_options(parser: argparse.ArgumentParser) -> None:
    add = group_of(parser, "image")
    add("--frame", type=int, metavar="N", help="of a time series, from 0")
    add("--channel", type=int, metavar="N", help="of a colour image, from 0")
    add(
        "--voxel-size",
        type=numbers,
        metavar="[Z,]Y,X",
        help="the voxel's sides (default: from the file, or 1)",
    )
    add("--unit", help="m, cm, mm, um, nm or A")


def add_blur_options(parser: argparse.ArgumentParser, *, required: bool) -> None:
    group = parser.add_argument_group("blur", argument_default=argparse.SUPPRESS)
    add = group.add_mutually_exclusive_group(required=required).add_argument
    add(
        "--sigma",
        type=numbers,
        metavar="S",
        help="a Gaussian's width in the voxel size's unit, or one per axis",
    )
    add("--psf", metavar="FILE", help="the image of one point, on the same grid; any size, scale and centre")
    group.add_argument("--background", type=float, metavar="B", help="of the PSF (default: from its rim)")
