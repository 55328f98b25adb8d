"""Evening out a beam whose level changes from view to view."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.legendre import legvander

from ...air import clear_margins, margins
from ...robust import patches, scatter, thinned
from ..block import Block, Filter
from ..layout import within
from ..survey import Survey
from .air import is_relative

# Less is left alone: a standard deviation of the level, as a share of the beam or of a fainter object.
NEGLIGIBLE = 0.005
LEAST_VIEWS = 24  # with fewer, the object too may change abruptly from one to the next
_MOST_TERMS = 17  # of a trend: a constant and eight harmonics, which cannot follow single views


def decide_flicker(survey: Survey) -> None:
    asked, count = survey.settings.flicker, len(survey.listed_angles)
    if isinstance(asked, tuple) and len(asked) != count:
        raise ValueError(f"flicker has {len(asked)} levels, but the scan has {count} views.")
    if asked not in (None, True):
        return
    found = survey.remembered(_measure, bool(asked))
    if found is None:
        survey.settle(flicker=False)
        return
    levels, origin = np.zeros(count), found[1]
    levels[survey.good_views] = found[0] - np.median(found[0])
    survey.settle(flicker=[float(f"{level:.4g}") for level in levels])
    if survey.settings.values == "line-integrals":
        change = f"The background changes by {np.ptp(levels):.3g}"
    else:
        change = f"The beam changes by {-100 * np.expm1(-np.ptp(levels)):.2g} %"
    survey.note(f"{change} over the views, {origin}. It is evened out.", "mended", "flicker")


class Flicker(Filter):
    @property
    def is_on(self) -> bool:
        return isinstance(self.settings.flicker, tuple)

    def apply(self, block: Block) -> None:
        block.values -= np.array(self.settings.flicker, np.float32)[block.views, None, None]


def _measure(survey: Survey, is_wanted: bool) -> tuple[np.ndarray, str] | None:
    """What air reads in each good view, as a line integral, and how that is known."""
    block = survey.every_view
    values, angles = block.values, survey.listed_angles[block.views]
    if len(values) < 3:
        return None
    contrast = float(np.median(np.subtract(*np.percentile(thinned(values), (99.5, 5), axis=(1, 2)))))
    scale = contrast if survey.settings.values == "line-integrals" else min(contrast, 1)
    least = 0 if is_wanted else NEGLIGIBLE * scale

    if survey.settings.air is None:
        strips = [values[:, :, side] for side in margins(values.shape[2]) if _is_air(values, side)]
    else:
        air = within("air", survey.settings.air, survey.detector[1])
        first, last = np.searchsorted(block.columns, (air.start, air.stop), "left")
        strips = [values[:, :, first:last]] if last > first else []
    if strips:
        level, error = _level_in(strips)
        is_trusted = is_wanted or survey.settings.air is not None
        if is_trusted or _is_the_beam(level, values, angles, contrast, is_relative(survey)):
            # Three standard errors, or the correction would add more noise than it removes.
            is_clear = level.std() > max(least, 0 if is_wanted else 3 * error)
            return (_denoised(level, error), "as the air shows") if is_clear else None
    if len(values) < LEAST_VIEWS:
        return None
    level, is_shared = _jitter(values, angles)
    is_clear = is_wanted or (is_shared and level.std() > least)
    return (level, "in jumps that the whole image shares") if is_clear else None


def _is_air(values: np.ndarray, side: slice) -> bool:
    return side in clear_margins(values - np.median(values[:, :, side], axis=(1, 2), keepdims=True))


def _level_in(strips: list[np.ndarray]) -> tuple[np.ndarray, float]:
    """Each view's level in one or two strips of air, and its standard error."""
    levels = np.array([np.median(strip, axis=(1, 2)) for strip in strips], float)
    rest = strips[0] - levels[0, :, None, None]
    pixels = rest[0].size
    # That of a median, which is 1.25 times that of a mean.
    error = 1.25 * scatter(rest - np.median(rest, axis=0)) / np.sqrt(max(1, pixels - 1))
    gap = levels[-1] - levels[0] - np.median(levels[-1] - levels[0])
    # Where the sides disagree, the object has reached into the darker one.
    level = levels[0] + np.where(np.abs(gap) > 6 * error, np.minimum(gap, 0), gap / 2)
    return level, error / np.sqrt(len(strips))


def _is_the_beam(
    level: np.ndarray, values: np.ndarray, angles: np.ndarray, contrast: float, has_flats: bool
) -> bool:
    """Whether the level at the sides is that of the beam, and not of an object that reaches them."""
    whole = values.mean(axis=(1, 2), dtype=float)
    # A change of the beam moves the whole image as much as the sides, so this slope is about 1.
    if not 0.6 < np.cov(level, whole)[0, 1] / level.var(ddof=1) < 1.5:
        return False
    is_half_turn = np.ptp(angles) >= 160  # degrees; sparse views end a step or two short
    # Over a short arc, a fading beam would pass for a slab that faces some way or other.
    facings = range(0, 180, 5) if is_half_turn else (0, np.median(angles))
    if any(_follows_a_slab(level, angles - facing) for facing in facings):
        return False
    # The sides are within a tenth of the flats in some views, so nothing covers them.
    is_open_beam = has_flats and np.quantile(level, 0.2) < 0.1
    # A steady trend with time, which a turning object does not give over half a turn.
    is_fading = is_half_turn and abs(np.corrcoef(level, np.arange(len(level)))[0, 1]) > 0.9
    is_abrupt = _is_erratic(level, angles) or _has_step(level)
    return bool(is_open_beam or is_fading or is_abrupt or np.ptp(level) < 0.2 * contrast)


def _follows_a_slab(level: np.ndarray, tilts: np.ndarray) -> bool:
    """Whether the level ranks the views as a slab at these tilts would, and no fade does so better."""
    ranks = [np.argsort(np.argsort(each)) for each in (level, np.abs(np.sin(np.radians(tilts))))]
    with_slab, with_time = np.corrcoef([*ranks, np.arange(len(level))])[0, 1:]
    return bool(with_slab > max(0.85, abs(with_time) - 0.01))


def _is_erratic(level: np.ndarray, angles: np.ndarray) -> bool:
    """Whether neighbouring angles have little in common, which no object brings about."""
    # The second differences of independent numbers are √6 times as large as they.
    jumps = np.diff(level[np.argsort(angles, kind="stable")], 2)
    return len(level) >= LEAST_VIEWS and bool(scatter(jumps) > 1.2 * level.std())


def _has_step(level: np.ndarray) -> bool:
    """Whether it makes half of all its change from one view to the next and stays, as after a refill."""
    steady = np.median(sliding_window_view(level, min(5, len(level))), axis=1)
    return len(level) >= LEAST_VIEWS and bool(np.abs(np.diff(steady)).max() > np.ptp(level) / 2)


def _denoised(level: np.ndarray, error: float) -> np.ndarray:
    """With no more of the jumps about its trend than the error leaves unexplained."""
    trend = _trend(level, _powers(np.arange(len(level))))
    jumps = level - trend
    return trend + jumps * max(0, 1 - error**2 / (jumps.var() or 1))


def _jitter(values: np.ndarray, angles: np.ndarray) -> tuple[np.ndarray, bool]:
    """Each view's mean about its trend over the angle, and whether all parts of the image jump alike."""
    parts = patches(values, 3, 4)
    whole = parts.mean(axis=1)
    level = whole - _trend(whole, _powers(angles), _waves(angles))
    jumps = np.diff(parts[np.argsort(angles, kind="stable")], 2, axis=0)
    own = np.sqrt(np.mean((jumps - jumps.mean(axis=1, keepdims=True)) ** 2))
    return level, bool(own < level.std()) and _is_erratic(level, angles)


def _powers(along: np.ndarray) -> np.ndarray:
    """Polynomials of rising degree, as columns."""
    return legvander(2 * (along - along.min()) / (np.ptp(along) or 1) - 1, _MOST_TERMS - 1)


def _waves(angles: np.ndarray) -> np.ndarray:
    """Harmonics of half a turn, after which parallel rays have the same paths again."""
    terms = np.arange(_MOST_TERMS)
    return np.cos(np.outer(np.radians(2 * angles), (terms + 1) // 2) - np.pi / 2 * (terms % 2))


def _trend(level: np.ndarray, *bases: np.ndarray) -> np.ndarray:
    """The fit by the first few columns of one basis that the Bayesian information criterion picks."""
    count = len(level)
    orthonormal = [np.linalg.qr(basis[:, : max(2, count // 4)]).Q for basis in bases]
    fits = np.hstack([np.cumsum(basis * (level @ basis), axis=1) for basis in orthonormal])
    terms = np.tile(np.arange(orthonormal[0].shape[1]), len(bases))
    costs = count * np.log(np.mean((level[:, None] - fits) ** 2, axis=0)) + terms * np.log(count)
    return fits[:, np.argmin(costs)]
