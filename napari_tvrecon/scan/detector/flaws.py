"""Parting the residual of a scan into the detector's flaws and what any volume leaves.

A kind of flaw counts only if it is plain. Otherwise it would mostly hold what the volume has yet to fit.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from ...common.progress import checkpoint
from ...inverse.measurement import Flaws
from ..robust import sample, some_views, still
from .misfit import Misfit, edges
from .pixels import broad, erratic, round_edges, unshared

# In units of the usual misfit of a reading.
_OUTLYING, _REJECTED = 4, 8  # noise passes the first in one reading of 16 000; the second has no say at all
_LEAST_LEVEL = 0.5  # of a view; less may be what its own direction hides
_LEAST_OFFSET = 2  # over the root of the number of views
_LEAST_BROAD = 2  # for a broad offset; what a half turn leaves of the object's flank comes to 1
_MOST_TRUSTED = 2.5  # readings that are usually off by more count for that much less

# A kind of flaw is plain if it has this share of the usual misfit's energy. Clean scans reach half of it.
_PLAIN_OFFSETS, _PLAIN_OUTLIERS = 0.15, 0.05
# Or if one flaw would stand this far out of the noise of all views, as a ring or a streak.
_PLAIN_RING, _PLAIN_STREAK = 14, 3
_PLAIN_LEVEL = 2  # times the misfit; what lies outside the grid, as a table does, gives about 1
_PLAIN_UNEVENNESS = 2.5  # times the misfit's energy; a hardened beam gives up to 2, and metal from 3 on
_USUAL_VIEWS = 64  # with fewer, an offset adds up to less, and the volume's own error looks more like one
_LEAST_AIR = 0.05  # of a view
_LEAST_METAL, _METAL_RIM = (1, 3, 3), (1, 9, 9)  # pixels; its grazing rays reach three beyond it
_TALLEST = 12  # times the misfit, for one reading, so that a few views cannot make a pixel rough
_BLOCK = 2**17  # readings that are worked on at once, in the cache


class Readings(NamedTuple):
    values: np.ndarray  # (view, row, column)
    weights: np.ndarray
    bounds: np.ndarray | None  # a mask of those that are saturated
    stuck: np.ndarray  # a mask of the pixels that plainly are
    noise: float  # in a reading of weight 1
    smoothed: float  # about what such a reading shows of a small feature that the rough volume's TV erases
    center: float  # the column of the axis
    shows_offsets: bool  # which takes views that differ enough

    def of_views(self, views: np.ndarray) -> Self:
        bounds = None if self.bounds is None else self.bounds[views]
        return self._replace(values=self.values[views], weights=self.weights[views], bounds=bounds)

    def given(self, predicted: np.ndarray) -> np.ndarray:
        """The values. A saturated one only says that the line integral is no greater."""
        if self.bounds is None:
            return self.values
        return np.where(self.bounds, np.minimum(self.values, predicted), self.values)


class Finding(NamedTuple):
    flaws: Flaws | None  # None if there are no plain ones
    rest: np.ndarray  # the residual that is left for the volume to fit
    weights: np.ndarray


def examine(readings: Readings, predicted: np.ndarray) -> Finding:
    residual = _Residual(readings, predicted)
    levels = residual.take_levels()
    offsets, lost = residual.take_pixels()
    weights, rejected = residual.evened_weights(), residual.take_outliers()
    if weights is None and rejected is None and not (lost.any() or offsets.any() or levels.any()):
        return Finding(None, residual.rest, readings.weights)
    rejected = (readings.weights > 0) & (lost if rejected is None else lost | rejected)
    flaws = Flaws(offsets, levels, rejected, is_uneven=weights is not None)
    return Finding(flaws, residual.rest, (readings.weights if weights is None else weights) * ~rejected)


class _Residual:
    """Each `take` removes one kind of flaw from `rest`, and returns it."""

    def __init__(self, readings: Readings, predicted: np.ndarray) -> None:
        self.readings, self.weights, self.count = readings, readings.weights, len(predicted)
        self.rest = rest = readings.given(predicted) - predicted
        step = max(1, _BLOCK // rest[0].size)
        self.blocks = [slice(first, first + step) for first in range(0, self.count, step)]

        self.means = still(rest)
        moving, weights = sample(rest) - sample(self.means[None], self.count), sample(self.weights)
        self.levels = np.ma.median(np.ma.masked_array(moving, weights == 0), axis=1).filled(0)
        self.levels -= np.median(self.levels)
        self.misfit = misfit = Misfit(
            moving - self.levels[:, None], sample(predicted), weights, readings.noise / 2
        )
        self.typical, self.mean_weight = misfit.typical, float(weights.mean())
        self.unit = self.typical / math.sqrt(self.mean_weight)  # the misfit of a usual reading
        self.scale = np.empty_like(rest)  # and that of each
        for views in self.blocks:
            checkpoint()
            self.scale[views] = misfit.at(predicted[views])
        self.round_edges = round_edges(edges(predicted.mean(axis=0)[None])[0], readings.center)
        self.sharpest = np.sqrt(np.square(edges(some_views(predicted))).mean(axis=0))
        self.smoothed, self.predicted = readings.smoothed / math.sqrt(self.mean_weight), predicted
        # Without air, a view's level cannot be told from what lies outside the grid.
        self.sees_air = np.median(np.mean(misfit.is_air(sample(predicted)), axis=1)) > _LEAST_AIR

    def take_levels(self) -> np.ndarray:
        levels = _standing_out(self.levels, _LEAST_LEVEL * self.unit)
        levels *= self.sees_air and np.abs(levels).max() > _PLAIN_LEVEL * self.unit
        self.rest -= levels[:, None, None]
        return levels

    def take_pixels(self) -> tuple[np.ndarray, np.ndarray]:
        """Their offsets, and a mask of those that no offset mends."""
        total, variance, roughness = np.zeros((3, *self.means.shape), np.float32)
        tallest = np.float32(_TALLEST * self.unit) ** 2
        for views in self.blocks:
            checkpoint()
            moving, weights = self.rest[views] - self.means, self.weights[views]
            limit, spread = _OUTLYING * self.scale[views], self.scale[views] * weights
            total += _over_views(np.clip(moving, -limit, limit), weights)
            variance += _over_views(spread, spread)
            steps = np.diff(moving)
            spikes = np.clip(-steps[..., 1:] * steps[..., :-1], 0, tallest)
            roughness[:, 1:-1] += _over_views(spikes, weights[..., 1:-1])
        seen = self.weights.sum(axis=0)
        per_view = np.divide(1, seen, out=np.zeros_like(seen), where=seen > 0)
        error, means = np.sqrt(variance) * per_view, (self.means + total * per_view) * (seen > 0)
        doubt = _LEAST_OFFSET * error + self.round_edges / 2
        wide = broad(own := unshared(means, self.readings.center))
        offsets = (_standing_out(own - wide, doubt) + _standing_out(wide, _LEAST_BROAD * self.unit)) * (
            seen > 0
        )
        # A sharp feature that lingers in a column makes it rough as well, but gives it no offset.
        least = np.float32(self.smoothed**2 + self.unit**2 / 4) + self.sharpest**2 * (
            np.abs(offsets) < self.unit
        )
        lost = erratic(roughness * per_view, least, self.count) & self.readings.shows_offsets
        lost |= self.readings.stuck
        offsets *= ~lost & self.readings.shows_offsets
        plain = offsets * min(1, self.count / _USUAL_VIEWS)
        error *= math.sqrt(max(1, self.count / _USUAL_VIEWS))  # more views do not average out the volume's
        # The outermost columns also see what lies outside the grid.
        has_ring = (np.abs(plain) > _PLAIN_RING * error + 2 * self.round_edges)[:, 2:-2].any()
        offsets *= has_ring or np.mean(plain * offsets) > _PLAIN_OFFSETS * self.unit**2
        self.rest -= offsets
        self.rest *= ~lost
        return offsets, lost

    def take_outliers(self) -> np.ndarray | None:
        """A mask of them, if there are plain ones. A reading's say fades out, so that it can return."""
        excess = energy = worst = 0.0
        for views in self.blocks:
            size, scale, weights = np.abs(self.rest[views]), self.scale[views], self.weights[views]
            # The rough volume lacks faint small features, and may hold only a third of a strong one.
            scale += np.float32(self.smoothed)
            if (size > _OUTLYING * scale).any():
                lacking = np.minimum(edges(self.rest[views]), 2 * edges(self.predicted[views]))
                scale += lacking * _is_narrow(size > _OUTLYING * scale)
            beyond = np.maximum(size - _OUTLYING * scale, 0)
            excess, energy = excess + _energy(beyond, weights), energy + _energy(size - beyond, weights)
            worst = max(worst, float((beyond / scale).max(where=weights > 0, initial=0)))
        if excess <= _PLAIN_OUTLIERS * energy and worst <= _PLAIN_STREAK * math.sqrt(self.count):
            return None
        outliers = np.empty(self.rest.shape, bool)
        for views in self.blocks:
            size = np.abs(self.rest[views]) / self.scale[views]
            # The rim of a gross flaw is at fault too, though it may pass for an edge of the object.
            gross = size > _REJECTED
            size[..., 1:][gross[..., :-1]] = size[..., :-1][gross[..., 1:]] = _REJECTED
            outliers[views] = size > (_OUTLYING + _REJECTED) / 2
            say = np.clip((_REJECTED - size) * (_OUTLYING / (_REJECTED - _OUTLYING)), 0, size)
            np.copysign(say * self.scale[views], self.rest[views], out=self.rest[views])
        return outliers

    def evened_weights(self) -> np.ndarray | None:
        """Weights under which the rays through and past metal do not outweigh the rest, if they do."""

        def evened(weights: np.ndarray, scale: np.ndarray) -> np.ndarray:
            return np.minimum(weights, np.square(_MOST_TRUSTED * self.typical / scale))

        def is_plain(less: np.ndarray) -> bool:
            rest = sample(self.rest)
            return _energy(rest, sample(self.weights)) > _PLAIN_UNEVENNESS * _energy(rest, less)

        if not is_plain(evened(sample(self.weights), sample(self.scale))):
            return None
        from scipy import ndimage  # slow to import

        # A bead or a wire fits as badly, but with so little weight TV would erase it.
        is_dense = self.misfit.of_level(self.predicted) > _MOST_TRUSTED * self.unit
        is_near = ndimage.maximum_filter(ndimage.minimum_filter(is_dense, _LEAST_METAL), _METAL_RIM)
        weights = np.where(is_near, evened(self.weights, self.scale), self.weights)
        return weights if is_plain(sample(weights)) else None


def _is_narrow(mask: np.ndarray) -> np.ndarray:
    """Where the mask does not hold for all of the three readings on one side or the other."""
    padded = np.pad(mask, ((0, 0), (0, 0), (3, 3)))
    threes = padded[..., :-2] & padded[..., 1:-1] & padded[..., 2:]
    return ~(threes[..., :-4] | threes[..., 4:])


def _over_views(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.einsum("vrc,vrc->rc", values, weights)


def _energy(values: np.ndarray, weights: np.ndarray) -> float:
    return float(np.sum(values * values * weights))


def _standing_out(values: np.ndarray, threshold: np.ndarray | float) -> np.ndarray:
    """Zero below the threshold, and ever nearer to the whole value beyond it: Breiman's garrote."""
    return values - np.divide(threshold**2, values, out=values.copy(), where=np.abs(values) > threshold)
