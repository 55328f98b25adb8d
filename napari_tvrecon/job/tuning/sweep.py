"""The volumes for a range of α, with the curves that help to choose among them."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...common import checks
from ...inverse.measurement import relative_error
from ...inverse.solvers import Problem
from .holdout import Holdout
from .path import Path


class SweepPoint(NamedTuple):
    alpha: float
    validation: float  # the relative residual on held-back data, of a second solve without that data
    residual: float  # ‖Ax − b‖
    variation: float  # the TV term without α
    error: float  # relative to the truth; NaN where that is unknown


def alpha_range(low: float, high: float, count: int) -> list[float]:
    """Rising values in equal ratios, to three digits."""
    ends = sorted(checks.positive("Each end of the range of α", end) for end in (low, high))
    values = np.geomspace(ends[0], ends[1], checks.count("The number of values", count))
    return sorted({float(f"{value:.3g}") for value in values})


def sweep(
    problem: Problem, alphas: Sequence[float], truth: np.ndarray | None = None
) -> Iterator[tuple[SweepPoint, np.ndarray]]:
    """Yields each point with its volume, from the largest α down, since smooth volumes converge soonest."""
    holdout = Holdout(problem)
    whole, partial = Path(problem), Path(holdout.training)
    for index, alpha in enumerate(sorted(alphas, reverse=True)):
        doing = f"α = {alpha:g} ({index + 1} of {len(alphas)})"
        validation = holdout.miss(partial.solve(alpha, f"Validating {doing}").volume)
        state = whole.solve(alpha, f"Solving {doing}")
        error = math.nan if truth is None else relative_error(state.volume, truth)
        residual, variation = math.sqrt(2 * state.data_term), state.tv_term / alpha
        yield SweepPoint(alpha, validation, residual, variation, error), state.volume
