"""The length t of the primal–dual steps. A long one moves the volume x far, and a short one the dual y.

Measured data always holds something that no volume explains. Long steps take it into y only slowly, and until
then x settles beside the minimiser, as if the ramp filter were part of the problem. So once x is roughly
right, t dips for a few iterations to let y catch up. After that, it can be longer than before.
"""

import math

from .objective import Objective

# Two things bound t. αt, as a part of the range of values, is paid for in sweeps of the prox.
_SMOOTHING, _MOST_SMOOTHING = 0.08, 0.2
# And tS, here for the finest detail, is about how many iterations y takes to follow the residual.
# The more columns there are for each view, the more of the volume is left to TV, and the longer t should be.
_LAG_PER_SPARSITY, _MOST_LAG = 0.55, 100
_LAG_AFTER_DIP = 2.5  # of that before
_LEAST_GAIN = 2  # t‖A‖² in a dip; shorter steps would lose to plain gradient steps
_RECOVERY = 1.8  # per iteration; a quicker return from a dip sets x swinging
_STEPS_BEFORE_DIP = 9  # beyond the first two iterations
_DIP_SPACING = 5  # the least factor between the iterations of two dips
_FULL_COVERAGE = 0.85
_X_LAGS, _Y_LAGS = 0.8, 0.25  # ratios of how far x and y move
_EAGERNESS, _MOST_GROWTH = 0.2, 1.07


class StepLength:
    def __init__(self, phi: Objective, subsets: int, is_warm: bool) -> None:
        self._smoothing = phi.alpha / phi.term.value_scale()
        self._lag = phi.term.response.own * phi.term.mean_weight
        self._shortest = _LEAST_GAIN / phi.norm_squared
        lag = _LAG_PER_SPARSITY * phi.term.data.shape[-1] / len(phi.term.data)
        self.t = self._usual = self._within(_SMOOTHING, lag)
        self._after_dip = self._within(_SMOOTHING, _LAG_AFTER_DIP * lag)
        self._longest = max(self._after_dip, self._within(_MOST_SMOOTHING, _MOST_LAG))
        self._dip = min(subsets * self._shortest, self.t)
        if is_warm:  # y is the residual then, and a long step along its gradient would overshoot
            self.t = self._shortest / _RECOVERY
        self._iteration, self._first_dip = 0, 2 + math.ceil(_STEPS_BEFORE_DIP / subsets)
        # A warm start has set y to the residual already. On a short arc, the early residual is mostly what x
        # has yet to explain, and a return to long steps would magnify that.
        can_wait = is_warm or (subsets == 1 and phi.term.response.coverage < _FULL_COVERAGE)
        self._next_dip = self._first_dip * (_DIP_SPACING if can_wait else 1)

    def _within(self, smoothing: float, lag: float) -> float:
        return max(self._shortest, 1 / (self._smoothing / smoothing + self._lag / max(lag, 1)))

    def adapt(self, primal: float, dual: float) -> None:
        """The variable that has just moved much further than the other has further to go."""
        self._iteration += 1
        ratio = math.sqrt(primal / dual) if dual else math.inf
        if self._iteration >= self._next_dip and (ratio < _Y_LAGS or self._iteration == self._first_dip):
            self.t, self._usual = self._dip, self._after_dip
            self._next_dip = _DIP_SPACING * self._iteration
        elif self.t < self._usual:
            self.t = min(_RECOVERY * self.t, self._usual)
        elif ratio > _X_LAGS:
            growth = min((ratio / _X_LAGS) ** _EAGERNESS, _MOST_GROWTH)
            self.t = self._usual = min(growth * self.t, self._longest)
