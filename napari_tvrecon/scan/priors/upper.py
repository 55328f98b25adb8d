"""The value of the densest material: the lowest likely bound under which the data are still explained."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ...common.notes import Note
from ...common.progress import phase
from ...inverse.operators import Projector
from ...inverse.solvers import Problem, solve

_SMOOTHER = 3  # than the problem asks, which converges sooner and evens out the plateaus
_WITHIN = 0.02  # of the minimiser: no finer than the steps between the bounds that are tried
_ITERATIONS, _MENDING_ITERATIONS = 60, 25  # limits that keep the search to the cost of a few solves
_LONG = 0.4  # of the longest path through the support. Shorter ones depend too much on its outline.
_ALIKE = 0.04  # rays whose mean values are this near the highest count as crossing the same material
_MARGINS = (1, 1.02, 1.04)  # a support is a little larger than the object, which lowers those means
_OVERSHOOT = 2  # missing views can raise a rough volume this far above the truth
_WORSE = 1.5  # a bound that makes the misfit grow more than this is too low
_ROUNDING = 0.002  # of the data's largest value: a misfit that is too small to tell anything


class Densest(NamedTuple):
    value: float
    found: str | None  # how, if the data bear the value out


def find_upper(problems: Sequence[Problem]) -> tuple[float | None, Note]:
    """From parts of one object. Their upper bounds are infinite, or zero outside a support."""
    with phase("Finding the densest material"):
        value, found = max(map(_densest, problems), key=lambda densest: densest.value)
    if found is None:
        text = "No material is both the densest and wide enough to measure, so there is no upper bound."
        return None, Note(f"{text} Give one if you know it (`upper`).", "warning", "upper")
    value = float(f"{value:.4g}")
    return value, Note(f"The upper bound is {value:g}, the value of {found}.", "info", "upper")


def _densest(problem: Problem) -> Densest:
    problem = problem.replace(alpha=_SMOOTHER * problem.alpha)
    lower, upper = problem.bounds
    inside = np.asarray(True if upper is None else np.asarray(upper) > 0)
    floor = np.max(-np.inf if lower is None else lower)

    def under(value: float) -> Problem:
        return problem.replace(bounds=(lower, np.where(inside, value, 0).astype(problem.dtype)))

    candidates, start = [], None
    is_confined = isinstance(problem.operator, Projector) and inside.any() and not inside.all()
    if is_confined and (solid := _solid_rays(problem, inside)) > floor:
        candidates += [Densest(margin * solid, "the rays that cross only solid") for margin in _MARGINS]
        start = _roughly(under(solid), None)  # on a short arc this settles far sooner than without a bound
    rough = _mended(problem, _roughly(problem, start))
    peak, allowed = float(rough.max()), _WORSE * _misfit(problem, rough)
    plateau = _highest_plateau(rough)
    # A plateau within a step above such a mean is the same material, and no outline has lowered it.
    candidates = [mean for mean in candidates if not mean.value < plateau < _MARGINS[1] * mean.value]
    candidates.append(Densest(plateau, "the densest even region in a rough volume"))
    for candidate in candidates:
        if peak < _OVERSHOOT * candidate.value and candidate.value > floor:
            near = start if start is not None and candidate is not candidates[-1] else rough
            if (_misfit(problem, _mended(under(candidate.value), near)) <= allowed).all():
                return candidate
    return Densest(peak, None)


def _roughly(problem: Problem, start: np.ndarray | None) -> np.ndarray:
    return solve(problem, within=_WITHIN, max_iter=_ITERATIONS, x0=start).volume


def _mended(problem: Problem, volume: np.ndarray) -> np.ndarray:
    """FISTA lowers the misfit from its first step, where the automatic solver may swing for a while."""
    return solve(problem, "fista", tol=0, max_iter=_MENDING_ITERATIONS, x0=volume).volume


def _solid_rays(problem: Problem, inside: np.ndarray) -> float:
    """The mean value within the support along a ray is highest where the ray meets no hole."""
    term = problem.term
    filled = np.broadcast_to(inside, problem.volume_shape).astype(problem.dtype)
    paths = term.forward(filled, np.empty_like(term.data))
    long = paths >= _LONG * paths.max()
    means = term.data[long] / paths[long]
    highest = np.quantile(means, 0.995)
    return float(np.median(means[means >= highest - _ALIKE * abs(highest)]))


def _highest_plateau(volume: np.ndarray) -> float:
    """The highest value that a block of two voxels a side reaches throughout."""
    return float(scipy.ndimage.minimum_filter(volume, 2).max())


def _misfit(problem: Problem, volume: np.ndarray) -> np.ndarray:
    """The mean size of the residual, and the most that the volume falls short anywhere."""
    term = problem.term
    lacking = scipy.ndimage.uniform_filter1d(term.data - term.forward(volume, np.empty_like(term.data)), 3)
    return np.maximum([np.sqrt(np.mean(lacking**2)), lacking.max()], _ROUNDING * term.data.max())
