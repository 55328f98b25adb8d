"""``--alpha auto``."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .report import say, watch

if TYPE_CHECKING:
    from ..large import SlabInput
    from ..measurement import Measurement
    from ..settings import SolveSettings


class AlphaOption(argparse.Action):
    """A number sets `alpha`. "auto" leaves it open and sets `suggest_alpha`."""

    def __call__(
        self, parser: Any, arguments: argparse.Namespace, text: Any, flag: str | None = None
    ) -> None:
        arguments.suggest_alpha = text.lower() == "auto"
        try:
            arguments.alpha = None if arguments.suggest_alpha else float(text)
        except ValueError:
            raise argparse.ArgumentError(self, f"{text!r} is neither a number nor 'auto'") from None


def is_wanted(arguments: argparse.Namespace) -> bool:
    return getattr(arguments, "suggest_alpha", False)


def middle_slices(source: SlabInput) -> Measurement:
    """What to choose α on, for data that is too large to load."""
    from ..tuning.size import slices_to_try

    if source.uncuttable:
        raise ValueError(f"{source.uncuttable}, so --alpha auto cannot be used in slabs. Give a number.")
    depth = source.volume_shape[0]
    slices = min(slices_to_try(source.volume_shape) + 2 * source.reach, depth)
    first = (depth - slices) // 2
    return source.read([range(first, first + slices)])


def suggested(settings: SolveSettings, measurement: Measurement, quiet: bool) -> SolveSettings:
    """These settings with the α that suits the data, or the middle slices of it."""
    from ..excerpt import excerpt
    from ..tuning.size import slices_to_try
    from ..tuning.suggest import search

    shape = measurement.volume_shape
    part, _ = excerpt(measurement, shape[0] // 2, slices_to_try(shape))
    suggestion = watch(search(settings.problem(part)), quiet)
    if not quiet:
        say(f"Held-back data suggests --alpha {suggestion.alpha:g}. {suggestion.caveat}".strip())
    return replace(settings, alpha=suggestion.alpha)
