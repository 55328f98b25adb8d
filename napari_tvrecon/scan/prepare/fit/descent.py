"""Gauss–Newton steps for a rig's numbers, with the volume eliminated.

A volume takes up most of any error in the geometry, so taking turns between the two would only creep. Here
the data and their derivative by each number are all fitted by volumes at once, and the step is taken from
what none of these can explain.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ....common.progress import steps
from ....inverse.geometry import Arc
from ..alignment.thumbnails import Thumbnails
from .miniature import OPPOSED, Miniature
from .model import Model
from .points import LANES
from .rig import Rig

SIDES = (14, 28, 48, 96, 192)  # pixels across the object, from coarse to fine
MOST_WORK = 12_000_000  # points times views, at which a step takes about two seconds on one core
LEAST_ARC = 165  # degrees; on a shorter one, a stretched volume makes up for nearly any geometry
FEWEST = 8  # views, and columns
ITERATIONS = 10  # for the volumes in each step; what they leave undone enters the step only squared
LONGEST_STEP = 3  # pixels of the copy
# What is left over is mostly not noise but the model's error, which hangs together over many pixels. It is
# counted as so many independent values. On simulated scans the errors are then about five times too large.
WITNESSES = 50
CLEAR = 3  # errors. A change of this size takes a sixth off the misfit.
LEAST_TRAVEL = 0.5  # pixels; less blurs no more than the pixels do
GOOD = 0.01  # a misfit that real scans stay below, unless they are noisy
SURE = 0.1  # a misfit above this has a cause that is no number of the rig, and might pass for one
POOR = 0.3  # a misfit at which the views are not those of a still object in this rig, or are mostly noise

_SIDEWAYS = ("center", "stretch", "turn", "opening", "slant")  # all that a single row shows


@dataclass(frozen=True)
class Fit:
    rig: Rig
    misfit: float = 1.0  # what is left unexplained, squared, over what is left of the views in a random order
    errors: dict[str, float] = field(default_factory=dict)  # of the numbers that were free
    leverage: dict[str, float] = field(default_factory=dict)

    def error(self, name: str) -> float:
        return self.errors.get(name, np.inf) if self.misfit < POOR else np.inf

    def rules_out(
        self, name: str, value: float, least_travel: float = LEAST_TRAVEL, clear: float = CLEAR
    ) -> bool:
        """Whether the views clearly contradict a value, by enough to blur the volume."""
        off = abs(getattr(self.rig, name) - value)
        return off > clear * self.error(name) and off * self.leverage[name] > least_travel

    def rules_out_row(self, row: float) -> bool:
        """As that of the source."""
        climb = (row - self.rig.row) * self.rig.aspect * self.rig.opening
        return self.rules_out("opening", 0) and self.rules_out("climb", climb)


def fit(
    views: Thumbnails,
    start: Rig,
    free: Sequence[str],
    most_work: float = MOST_WORK,
    *,
    is_quick: bool = False,
) -> Fit:
    """On ever finer copies, for as long as that makes the numbers surer and the work stays in bounds.

    A quick fit ends as soon as its steps are within its errors.
    """
    found = Fit(start)
    do_differ = (
        np.ptp(views.values, axis=0).max() > 1e-5 * np.abs(views.values).max()
    )  # by more than rounding
    if not do_differ or min(len(views.angles), len(views.columns)) < FEWEST:
        return found
    for side in steps(SIDES, "Fitting the geometry"):
        copy = Miniature(views, side, found.rig)
        points = copy.points(found.rig)
        work = points.shape[1] * len(copy.angles)
        if found.errors and (work > most_work or copy.pitch[1] < 1.5 * views.pitch[1]):
            break
        most_steps = int(np.clip(MOST_WORK / work, 2, 10))
        finer = Descent(copy, points, found.rig, free).run(most_steps, 0.5 if is_quick else 0.15)
        # Detail that few views share adds only noise.
        if (
            found.errors
            and not np.prod([finer.error(name) / error for name, error in found.errors.items()]) < 1
        ):
            break
        found = finer
        if not (most_work and found.misfit < POOR):
            break
    return found if Arc(views.angles * found.rig.stretch).covered >= LEAST_ARC else replace(found, errors={})


def fit_sparingly(views: Thumbnails, found: Fit, usual: Rig, free: Sequence[str]) -> Fit:
    """Again, with the numbers that are no longer `free` put back to the usual ones. Their errors stay."""
    held = {name: getattr(usual, name) for name in found.errors if name not in free}
    if not held or not free:
        return replace(found, rig=replace(found.rig, **held))
    again = fit(views, replace(found.rig, **held), free)
    return replace(again, errors=found.errors | again.errors)


def borne_out(views: Thumbnails, found: Fit, usual: Rig, names: Sequence[str], clear: float = CLEAR) -> Fit:
    """The fit, unless the usual values of some numbers do nearly as well. Then one with those.

    Where the views ask little of a volume, as over half a turn of a wide object, the steps also slide towards
    rigs that ask still less. The misfit allows for that, so it has the last word.
    """
    held = replace(found.rig, **{name: getattr(usual, name) for name in names})
    plain = fit(views, held, [name for name in found.errors if name not in names], 0, is_quick=True)
    best = fit(views, found.rig, list(found.errors), 0, is_quick=True)
    if plain.misfit > (1 + clear**2 / WITNESSES) * best.misfit:
        return found
    return replace(plain, errors=found.errors | plain.errors)


class Descent:
    """A rig, which each `step` brings nearer to the views."""

    def __init__(self, copy: Miniature, points: np.ndarray, rig: Rig, free: Sequence[str]) -> None:
        self.copy, self.points, self.rig, self._leverage = copy, points, rig, copy.leverage(rig)
        self._names = [name for name in free if len(copy.rows) > 1 or name in _SIDEWAYS]
        self._units = np.array([self.unit(name) for name in self._names])
        self._lanes = np.zeros((*copy.values.shape, LANES), np.float32)
        self._lanes[..., 0] = copy.values - copy.values.mean(axis=0)
        self._energy = float(np.sum(self._lanes * copy.weighed(self._lanes))) + 1e-30
        self.left = self._lanes
        self._masses: np.ndarray | None = None
        # Few views can be explained in part whatever they show. The same views out of order tell how far.
        self._lanes[..., -1] = np.random.default_rng(0).permutation(self._lanes[..., 0])
        self._witnesses = WITNESSES * copy.overlap(rig)
        self.stride = np.inf  # the last step, in errors

    def unit(self, name: str) -> float:
        """What moves the object by a pixel of the copy. For the slant of a narrow cone, that is too much."""
        pixel = self.copy.pitch[1] if name in _SIDEWAYS else self.copy.pitch[0] * self.rig.aspect
        return pixel / max(self._leverage[name], 0.2 * pixel * (name == "slant"))

    def predicted(self, **nudges: float) -> np.ndarray:
        """From a rough volume, made anew after each step. One carried on would come to fit the noise."""
        if self._masses is None:
            self._lanes[..., 0] = self.copy.values - self.copy.values.mean(axis=0)
            model = Model(self.copy, self.points, self.rig)
            self._masses, _ = model.explain(self._lanes, self.copy.weighed, ITERATIONS // 2)
        return Model(self.copy, self.points, self.rig.moved(nudges)).forward(self._masses)[..., 0]

    def effect(self, name: str, predicted: np.ndarray) -> np.ndarray:
        """How the views change with a unit of a number."""
        return (self.predicted(**{name: 0.02 * self.unit(name)}) - predicted) / 0.02

    def run(self, most_steps: int, least_stride: float) -> Fit:
        """Half a turn hardly tells rigs apart, so short steps can slide uphill. Such a one is taken back."""
        origin, found = self.rig, self.step(self.copy.weighed)
        for _ in range(most_steps - 1):
            if (stride := self.stride) < least_stride:
                break
            further = self.step(self.copy.weighed)  # its misfit is that at its start
            is_half_turn = np.ptp(self.copy.angles) * origin.stretch < OPPOSED
            if is_half_turn and stride < CLEAR and further.misfit > found.misfit:
                return replace(found, rig=origin)
            origin, found = found.rig, further
        return found

    def step(self, weigh: Callable[[np.ndarray], np.ndarray]) -> Fit:
        """In this metric. What it leaves of the views is then in the first lane of `left`."""
        lanes, free, predicted = self._lanes, slice(1, len(self._names) + 1), self.predicted()
        lanes[..., 0] = self.copy.values - predicted
        for lane, name in enumerate(self._names, 1):
            lanes[..., lane] = self.effect(name, predicted)
        _, left = Model(self.copy, self.points, self.rig).explain(lanes, weigh, ITERATIONS)
        products = (left.reshape(-1, LANES).T @ weigh(left).reshape(-1, LANES)).astype(float) / self._energy
        inverse = np.linalg.inv(products[free, free] + 1e-7 * np.eye(len(self._names)))
        step = inverse @ products[free, 0]
        errors = np.sqrt(np.abs(products[0, 0] * np.diag(inverse)) / self._witnesses) + 1e-9
        step /= max(1, np.abs(step).max(initial=0) / LONGEST_STEP)
        left[..., 0] -= left[..., free] @ step.astype(np.float32)
        self._masses = None
        self.rig = self.rig.moved(dict(zip(self._names, step * self._units, strict=True)))
        self.left, self.stride = left, float(np.max(np.abs(step) / errors, initial=0))
        # A fit that is still on its way is no surer than its last step.
        errors = np.maximum(errors, np.abs(step)) * self._units
        misfit = float(products[0, 0] / products[-1, -1]) if products[-1, -1] > 0 else 1.0
        return Fit(self.rig, misfit, dict(zip(self._names, errors.tolist(), strict=True)), self._leverage)
