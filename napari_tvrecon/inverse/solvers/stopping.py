"""When a run ends: at a given ‖G‖, or once the part of the volume that the scan measures has settled."""

import itertools
import math

import numpy as np

from ._sketch import Sketcher
from .objective import Objective, Point, Step
from .prox import Prox
from .subsets import subset_count

DEFAULT_WITHIN = 0.01

_SPACING = 1.04  # between the iterations that are remembered
_WINDOW, _LEAST_WINDOW = 0.2, 2  # of the run, and in iterations: over two, a swing to and fro cancels
_RUN_TO_COME = 0.55  # of the run so far, for which the present speed is taken to last at least
_CAUTION = 3  # on a speed that falls, since what is slowest shows last
_LONGEST_DRIFT = 60  # iterations beyond the length of the run, for a speed that does not fall
# TV moves what the views leave open by αt an iteration, and a start can be off by this part of the values.
_DRIFT_TO_COME, _MOST_DRIFT_TO_COME = 0.12, 300
_WARM_DRIFT = 20  # the iterations that stand for that in gradient steps from a given start
# Data that fix most voxels also contradict each other. With all views at once, y learns that slowly, and x
# meanwhile seems to rest beside the minimiser.
_DENSE_CAUTION = 2.5
_LONGEST_STEP = 2  # times `within` for each subset, since most of y's way never shows in x
_CREEP = 1.5  # they leave more in their slowest directions than steps that grow do
_MOST_PLAIN_STEPS = 4  # at a time; more than that would only creep
_RETRY = 1.25  # times the iteration, since those cost projections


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
    """Less than `within` is left to go, by two measures.

    One is the distance that the measured field has yet to move, as a part of its norm. The other is what a
    plain proximal-gradient step would gain, as a part of φ: a volume may rest without being the minimiser.
    """

    def __init__(self, phi: Objective, prox: Prox | None, within: float, is_warm: bool) -> None:
        """Primal–dual steps need their `prox` here."""
        super().__init__(within)
        self._phi, self._prox, self._is_warm = phi, prox, is_warm
        field = getattr(phi.problem.operator, "measured_field", lambda: None)()
        self._sketch = Sketcher(phi.problem.volume_shape, phi.problem.dtype, field)
        self._path = Path()
        self._gain, self._next_test = math.inf, 0.0

    def observe(self, step: Step) -> None:
        """May improve the point of a primal–dual step in place, which the solver has no more use for."""
        place = self._sketch(step.point.x)
        self._path.add(place)
        if not (self._prox and step.is_estimate):
            self.update(self._after_gradient_step(step))
            return
        left = self._after_primal_dual_step(step, _norm(place))
        if left <= self.target and self._path.count >= self._next_test:
            self._next_test = _RETRY * self._path.count
            self._gain = self._polish(step.point, self._prox)
            if _norm(self._sketch(step.point.x) - place) > self.target * _norm(place):
                self._gain = math.inf  # it was resting, far from the minimiser
        self.update(max(left, self._gain) if left <= self.target else left)

    def _after_primal_dual_step(self, step: Step, size: float) -> float:
        alpha, term, t = self._phi.alpha, self._phi.term, 1 / step.lipschitz
        drift = _DRIFT_TO_COME * term.openness * term.value_scale() / (alpha * t) if alpha else math.inf
        left = self._path.distance_left(min(drift, _MOST_DRIFT_TO_COME))
        left /= math.sqrt(term.response.coverage)  # what a short arc does not see settles later
        subsets = subset_count(term)
        if term.openness < 0.5 and subsets == 1:
            left *= _DENSE_CAUTION
        # x may rest against a bound while y unwinds. The whole step tells that, in the units of x.
        return max(left, t * step.gradient_map_norm / (_LONGEST_STEP * subsets * size)) if size else left

    def _polish(self, point: Point, prox: Prox) -> float:
        """Takes plain steps until the next has little to gain, and returns what that may gain.

        Long steps leave errors in the coarsest shapes, which are slight in x but not in φ.
        """
        for taken in itertools.count():
            x = self._phi.adjoint(self._phi.make_exact(point).residual)
            gain = 2 * prox.plain_step(point, x, out=x)
            if gain <= self.target or taken == _MOST_PLAIN_STEPS:
                break
            point.move_to(x)
            del x
        return gain

    def _after_gradient_step(self, step: Step) -> float:
        """Such steps can creep while they are still far off, so their gradient must be small as well."""
        phi, norm = self._phi, step.gradient_map_norm
        if norm <= phi.problem.rounding_tol:
            return 0.0
        return max(
            _CREEP * self._path.distance_left(_WARM_DRIFT * self._is_warm),
            DEFAULT_WITHIN * norm / phi.problem.default_tol,
            phi.as_part(norm**2 / phi.norm_squared, step.point),  # no plain step can gain more
        )


class Path:
    """Where the iterates have been, and how much further they will go."""

    def __init__(self) -> None:
        self.count = 0
        self._places: dict[int, np.ndarray] = {}

    def add(self, place: np.ndarray) -> None:
        kept = [k for k in self._places if 3 * k >= self.count - 12]
        if len(kept) > 1 and kept[-1] < _SPACING * kept[-2]:
            kept.pop()
        self.count += 1
        self._places = {k: self._places[k] for k in kept} | {self.count: place}

    def distance_left(self, shortest_drift: float) -> float:
        """The speed over the last fifth of the run, kept up for as many iterations as it seems to last."""
        now = self.count
        window = min(max(round(_WINDOW * now), _LEAST_WINDOW), (now - 1) // 2)
        if not window:
            return math.inf
        middle = self._at_most(now - window)
        early = self._at_most(2 * middle - now)
        speed, earlier_speed = self._speed(middle, now), self._speed(early, middle)
        lasts = (now - middle) / (earlier_speed / speed - 1) if earlier_speed > speed > 0 else math.inf
        drift = max(_RUN_TO_COME * now, shortest_drift, _CAUTION * min(lasts, now + _LONGEST_DRIFT))
        size = _norm(self._places[now])
        last_step = self._speed(self._at_most(now - 1), now)  # which a window may hide, if it holds a cycle
        left = max(speed * drift, last_step)
        return left and (left / size if size else math.inf)

    def _at_most(self, iteration: int) -> int:
        return max(k for k in self._places if k <= iteration)

    def _speed(self, first: int, last: int) -> float:
        return _norm(self._places[last] - self._places[first]) / (last - first)


def _norm(values: np.ndarray) -> float:
    return math.sqrt(np.square(values, dtype=np.float64).sum())
