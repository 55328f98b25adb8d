"""Options that say what to read."""

import argparse

from .values import group_of


def add_read_options(parser: argparse.ArgumentParser) -> None:
    add = group_of(parser, "reading")
    add("--angles", metavar="FILE|FIRST:LAST", help="a list of angles, or a range that includes both ends")
    add("--angle-unit", choices=("deg", "rad"), help="default: from the file, else from the values")
    add("--axes", metavar="ORDER", help="stored order of view, row and column, such as vrc, rvc or cv")
    add("--data", metavar="NAME", help="the array of projections in an HDF5 or MATLAB file")
    add("--angle-array", metavar="NAME", help="the array of angles in that file")
    add("--flats", metavar="NAME|PATH", help="an array in that file, or another file or folder")
    add("--darks", metavar="NAME|PATH", help="as for --flats")
    add("--entry", metavar="NAME", help="of a NeXus, Gatan or OME file that holds several scans")
    add("--channel", type=int, metavar="N", help="of a stack that has several, from 0")
    add("--time-point", type=int, metavar="N", help="likewise")
    add(
        "--no-flip",
        dest="flip",
        action="store_false",
        help="ignore the detector flips that a NeXus file states",
    )
