"""Options of the problem and its solver."""

import argparse

from .values import group_of, path


def add_solve_options(parser: argparse.ArgumentParser, *, lower: str = "0") -> None:
    add = group_of(parser, "solving")
    add(
        "--alpha",
        type=_alpha,
        metavar="A|auto|quick",
        help="weight of TV: larger is smoother; quick guesses from noise (default: from held-back data)",
    )
    add("--tau", type=float, metavar="T", help="steps below this are smoothed (default: from the data)")
    add("--tol", type=float, metavar="E", help="stop when the gradient map's norm is this small")
    add("--max-iter", type=int, metavar="N", help="stop after this many iterations at the latest")
    add("--lower", type=_bound, metavar="X|none", help=f"least voxel value (default: {lower})")
    add(
        "--upper",
        type=_upper,
        metavar="X|auto|none",
        help="greatest voxel value; auto finds the densest material (default: none)",
    )
    add(
        "--support",
        type=_support,
        metavar="disc|auto|FILE",
        help="where the object may be: a disc fitted to its shadow, all that is not air, or a mask",
    )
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


def _alpha(text: str) -> float | str | None:
    words = {"auto": None, "quick": "quick"}
    try:
        return words[text.lower()] if text.lower() in words else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor 'auto' nor 'quick'") from None


def _bound(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor 'none'") from None


def _upper(text: str) -> float | str | None:
    try:
        return "auto" if text.lower() == "auto" else _bound(text)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number, 'auto' nor 'none'") from None


def _support(text: str) -> str | None:
    word = text.lower()
    if word == "none":
        return None
    return word if word.partition(":")[0] in ("disc", "auto") else str(path(text).absolute())
