"""The part of a circle that a scan's views lie on."""

import numpy as np


class Arc:
    """It begins at the end of the widest gap between the angles, which are in degrees and in any order.

    With a `period` of 180, opposite views count as one direction.
    """

    def __init__(self, angles_deg: np.ndarray, period: float = 360) -> None:
        self._given, self._period = angles_deg, period
        distinct, first = np.unique(np.round(angles_deg % period, 4) % period, return_index=True)
        start = int(np.diff(distinct, prepend=distinct[-1] - period).argmax())
        self.angles = (np.roll(distinct, -start) - distinct[start]) % period  # distinct, ascending from 0
        self.views = np.roll(first, -start)  # the index of a view at each

    @property
    def span(self) -> float:
        """From the first view to the last."""
        return float(self.angles[-1])

    @property
    def widest_step(self) -> float:
        return float(np.diff(self.angles).max(initial=0))

    @property
    def covered(self) -> float:
        """The span and one more step, so 180 for the views at 0, 1, …, 179."""
        return self.span + self.widest_step

    @property
    def is_closed(self) -> bool:
        """Whether the way from the last view on to the first is a step like the others, or lacks one view."""
        return len(self.angles) > 2 and self._period - self.span <= min(2 * self.widest_step, 90)

    def all_views(self) -> np.ndarray:
        """Like `views`, with those that repeat an angle."""
        return np.argsort((self._given - self._given[self.views[0]] + 1e-3) % self._period, kind="stable")

    def spread(self, count: int) -> np.ndarray:
        """The ascending indices of about `count` views at even angles. An open arc keeps two at each end."""
        if len(self.angles) <= 1.5 * count:  # picking from only a few more would leave uneven gaps
            return np.sort(self.views)
        wanted = np.linspace(0, self._period if self.is_closed else self.span, count + 1)[:count]
        nearest = np.interp(wanted, self.angles, np.arange(len(self.angles))).round().astype(int)
        return np.unique(self.views[nearest if self.is_closed else [*nearest, 1, -2, -1]])
