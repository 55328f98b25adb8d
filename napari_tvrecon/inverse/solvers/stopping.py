"""When a run ends: at a given ‖G‖, or once the part of the volume that the scan measures has settled."""

import math

import numpy as np

from ._sketch import Sketcher
from .objective import Step
from .problem import Problem

DEFAULT_WITHIN = 0.01

_FEWEST_ITERATIONS = 3
_SPACING = 1.04  # between the iterations that are remembered
# Iterations for which the present speed is taken to last: at least, after a warm start, and at most, beyond
# the length of the run.
_SHORTEST_DRIFT, _LONGEST_DRIFT = 20, 60


class Goal:
    """A number that has to fall to `target`. `progress` counts the way there on a log scale."""

    def __init__(self, target: float) -> None:
        self.target, self.progress, self.is_met = target, 0.0, False
        self._greatest = 0.0

    def update(self, value: float) -> None:
        self.is_met = bool(value <= self.target)
        if self.is_met:
            self.progress = 1.0
        elif self.target and math.isfinite(value):
            self._greatest = max(self._greatest, value)
            self.progress = math.log(self._greatest / value) / math.log(self._greatest / self.target)


class SmallGradient(Goal):
    """The paper's rule, ‖G‖ ≤ ε̄."""

    def observe(self, step: Step) -> None:
        self.update(step.gradient_map_norm)


class Settled(Goal):
    """The measured field has less than `within` of its norm left to go, to judge by how it moves."""

    def __init__(self, problem: Problem, within: float, is_warm: bool) -> None:
        super().__init__(within)
        field = getattr(problem.operator, "measured_field", lambda: None)()
        self._sketch = Sketcher(problem.volume_shape, problem.dtype, field)
        self._path = Path(_SHORTEST_DRIFT if is_warm else 0)
        self._tol, self._rounding = problem.default_tol, problem.rounding_tol

    def observe(self, step: Step) -> None:
        self._path.add(self._sketch(step.point.x))
        left = self._path.distance_left()
        if not step.is_estimate:
            # Gradient steps can creep while they are still far off, so their gradient must be small as well.
            norm = step.gradient_map_norm
            left = max(left, DEFAULT_WITHIN * norm / self._tol) if norm > self._rounding else 0
        self.update(left)


class Path:
    """Where the iterates have been, and how much further they will go."""

    def __init__(self, shortest_drift: float) -> None:
        self._shortest_drift = shortest_drift
        self._count = 0
        self._places: dict[int, np.ndarray] = {}

    def add(self, place: np.ndarray) -> None:
        kept = [k for k in self._places if 4 * k >= self._count - 8]
        if len(kept) > 1 and kept[-1] < _SPACING * kept[-2]:
            kept.pop()
        self._count += 1
        self._places = {k: self._places[k] for k in kept} | {self._count: place}

    def distance_left(self) -> float:
        """The speed over the last third of the run, kept up for twice as long or as long as it lasts.

        That is exact for an error that falls as 1/k, and on the safe side for one that falls faster.
        """
        now = self._count
        if now < _FEWEST_ITERATIONS:
            return math.inf
        middle = self._two_thirds_of(now)
        early = self._two_thirds_of(middle)
        speed, earlier_speed = self._speed(middle, now), self._speed(early, middle)
        if not speed:
            return 0.0
        lasts = (now - early) / 2 / math.log(earlier_speed / speed) if earlier_speed > speed else math.inf
        drift = max(2 * now / 3, self._shortest_drift, min(lasts, now + _LONGEST_DRIFT))
        size = _norm(self._places[now])
        return speed * drift / size if size else math.inf

    def _two_thirds_of(self, iteration: int) -> int:
        return max(k for k in self._places if 3 * k <= 2 * iteration)

    def _speed(self, first: int, last: int) -> float:
        return _norm(self._places[last] - self._places[first]) / (last - first)


def _norm(values: np.ndarray) -> float:
    return math.sqrt(np.square(values, dtype=np.float64).sum())
