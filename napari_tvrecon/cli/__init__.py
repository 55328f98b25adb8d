"""The ``tvrecon`` command. Each module in `COMMANDS` adds its subcommands.

These modules import NumPy and the rest only inside functions, so that ``--help`` answers at once.
"""

import argparse
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from . import export, paper, reconstruct, resume, simulate
from .interrupts import INTERRUPTED
from .report import reporting, say, spell_out_missing_signs

COMMANDS = (reconstruct, simulate, resume, export, paper)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # argparse would take values such as -90:90 and -1e-3 for unknown options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tvrecon: error: {message}. See {self.prog} --help.\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="tvrecon",
        description="Total-variation reconstruction for tomography. With no command, it opens the window.",
    )
    parser.add_argument("--version", action="version", version=f"napari-tvrecon {__version__}")
    parser.set_defaults(run=_open_window)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in COMMANDS:
        command.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    spell_out_missing_signs()
    try:
        if sys.platform == "win32":
            _refuse_swallowed_quote(sys.argv[1:] if argv is None else argv)
        arguments = build_parser().parse_args(argv)
        with reporting(getattr(arguments, "quiet", False)):
            return arguments.run(arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    except (ValueError, OSError) as error:
        say(f"tvrecon: error: {error}")
    except MemoryError:
        say("tvrecon: error: Memory ran out. Bin or crop the data, or take fewer rows at a time.")
    except KeyboardInterrupt:
        say("tvrecon: interrupted.")
        return INTERRUPTED
    return 1


def _refuse_swallowed_quote(words: Sequence[str]) -> None:
    """Windows takes a backslash before a closing quote for an escape, and Tab ends folders in one."""
    for word in words:
        if word.count('"') == 1:
            folder = word.partition('"')[0]
            raise ValueError(f'A name in quotes cannot end in a backslash. Write "{folder}/" instead.')


def _open_window(_: argparse.Namespace) -> int:
    from ..plugin.app import launch

    launch()
    return 0
