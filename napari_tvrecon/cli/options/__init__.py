"""Groups of options that commands share. An option's destination is the settings field that it fills in."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeVar

from .operators import add_blur_options, add_image_options, add_matrix_options
from .preparing import add_prepare_options
from .reading import add_read_options
from .solving import add_solve_options
from .values import group_of, path, whole_numbers

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

__all__ = [
    "add_blur_options",
    "add_image_options",
    "add_matrix_options",
    "add_output_options",
    "add_prepare_options",
    "add_read_options",
    "add_solve_options",
    "given",
    "group_of",
    "path",
    "refuse",
    "settings_from",
    "whole_numbers",
]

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
