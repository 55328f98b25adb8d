"""Flags from the declarations of settings. A flag that is not given leaves no trace in the arguments."""

import argparse
from collections.abc import Iterable
from functools import partial
from typing import Any

from ..settings import OF_A_JOB, ScanSettings, Setting, settings_of
from ..settings.kinds import Choice, FilterWidth, Kind, Number, Switch


def add_flags(parser: argparse.ArgumentParser, settings: Iterable[Setting], required: str = "") -> None:
    """Each goes under the heading of its group. `required` names one that must be given."""
    groups: dict[str, Any] = {}
    for each in settings:
        if each.group not in groups:
            groups[each.group] = parser.add_argument_group(
                each.group.lower(), argument_default=argparse.SUPPRESS
            )
        kind, add = each.kind, partial(groups[each.group].add_argument, dest=each.name)
        said = (each.sentence if each.name == required else each.description).replace("%", "%%")
        if isinstance(kind, Switch):
            actions = {None: argparse.BooleanOptionalAction, False: "store_true", True: "store_false"}
            said = f"Do not {each.sentence[0].lower()}{each.sentence[1:]}" if each.default else said
            add(*each.flags, action=actions[each.default], help=said)
            continue
        extra: dict[str, Any] = {"nargs": "?", "const": kind.usual} if isinstance(kind, FilterWidth) else {}
        if type(kind) is Choice:
            extra = {"choices": list(kind.labels)}
        read = partial(parsed, kind)
        add(*each.flags, type=read, metavar=kind.form, required=each.name == required, help=said, **extra)
        if isinstance(kind, Number) and kind.off is not None:
            add(each.flag_for(False), action="store_const", const=kind.off, help=f"The same as {kind.off:g}.")


def add_quiet(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="print nothing but errors")


def given(arguments: argparse.Namespace) -> dict[str, Any]:
    """The settings for which a flag was given."""
    names = {each.name for each in settings_of(*OF_A_JOB, ScanSettings)}
    return {name: value for name, value in vars(arguments).items() if name in names}


def parsed(kind: Kind, text: str) -> Any:
    try:
        return kind.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
