"""The length t of the primal–dual steps. A long one moves the volume x far, and a short one the dual y.

Each has its own size to travel, so t grows with ‖x‖ over ‖y‖, which the residual stands in for: clean data
gets long steps, and data with much that no volume explains gets short ones. And y follows the residual with
a lag of about tS iterations, which acts as momentum. So t also grows as the run goes on, as Nesterov's does.
"""

import math

import numpy as np

from ._vectors import dot, sample
from .objective import Objective

_LAG = 0.2  # tS for the finest detail, over the root of the iteration and of the ratio of the sizes
_SUBSET_GAIN = 1.4  # a subset shares less of each detail, so its part of y follows sooner
_FIRST_LAG = 3  # from zero; sharp enough for a first picture
_LEAST_RATIO, _MOST_RATIO = 10, 1e4  # an early residual is mostly x's error, and a late one may be rounding
_WARM_AGE = 12  # iterations; about as many as a cold run takes to come as near as a warm start is
_MOST_SMOOTHING = 0.7  # αt over the range of values; it is paid for in sweeps of the prox
_OLDEST = 16  # iterations; where the data leave nothing open, longer steps would only add to subsets' noise
_GROWTH, _RETREAT = 3, 0.7  # of steps that chance does not explain; of the longest t after that
# What only rays of little weight see, as metal, needs longer steps. Up to this ratio, the rest loses more.
_MOST_UNEVEN = 4
_LEAST_GAIN = 2  # t‖A‖²; shorter steps would lose to plain gradient steps


class StepLength:
    def __init__(self, phi: Objective, subsets: int, trust: float) -> None:
        term = phi.term
        self._finest = term.response.own * min(term.mean_weight, _MOST_UNEVEN * term.signal_weight)
        self._subsets, self._response = subsets, term.response
        self._longest = subsets * _MOST_SMOOTHING * term.value_scale() / phi.alpha if phi.alpha else math.inf
        self._shortest = _LEAST_GAIN / phi.norm_squared
        self._age = _WARM_AGE * trust
        self._oldest = _OLDEST / (1 - term.openness) ** 2 if subsets > 1 else math.inf
        self._least_norm = math.inf

    def next(self, x: np.ndarray, residual: np.ndarray) -> float:
        self._age += 1
        some = sample(x)
        size, misfit = dot(some, some) * x.size / some.size, dot(residual, residual) / self._subsets
        ratio = math.sqrt(self._finest * size / misfit) if misfit else math.inf
        ratio = min(max(ratio, _LEAST_RATIO), _MOST_RATIO)
        # On a short arc, x has further to go along what no view sees.
        lag = _LAG * math.sqrt(min(self._age, self._oldest) * ratio / self._response.coverage)
        lag *= _SUBSET_GAIN if self._subsets > 1 else 1
        t = (_FIRST_LAG if self._age == 1 else lag) / (self._finest * self._response.margin)
        return max(min(t, self._longest), self._shortest)

    def observe(self, t: float, norm: float) -> None:
        """Subsets look less far ahead than would be safe for any t. Where their steps grow, t is too long."""
        if self._subsets > 1 and norm > _GROWTH * self._least_norm:
            self._longest, self._least_norm = _RETREAT * t, norm
        self._least_norm = min(self._least_norm, norm) if self._age >= 3 else math.inf
