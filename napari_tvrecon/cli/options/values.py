"""The kinds of value that options take."""

import argparse
from pathlib import Path
from typing import Any


def group_of(parser: argparse.ArgumentParser, title: str) -> Any:
    return parser.add_argument_group(title, argument_default=argparse.SUPPRESS).add_argument


def path(text: str) -> Path:
    from ...scan.io.paths import expanded

    return expanded(text)


def span(text: str) -> tuple[int | None, int | None]:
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


def numbers(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither a number nor a list such as 2,0.5,0.5"
        ) from None
