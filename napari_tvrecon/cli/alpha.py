"""Settling what the options leave open: α, the upper bound and the support."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..common.progress import finish
from .report import say

if TYPE_CHECKING:
    from ..inverse.measurement import Measurement
    from ..job.settings import SolveSettings
    from ..job.tuning.settle import Settled


def settled(settings: SolveSettings, measurement: Measurement, quiet: bool) -> Settled:
    """Find what is open, and say what was found."""
    from ..job.tuning.settle import settle

    outcome = finish(settle(settings, measurement))
    for note in () if quiet else outcome.notes:
        say(note)
    return outcome
