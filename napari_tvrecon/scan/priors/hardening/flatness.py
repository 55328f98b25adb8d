"""The strength of hardening at which each material comes out most even. This needs half a turn of views."""

import numpy as np
import scipy

from ....common.progress import checkpoint
from ....inverse.operators import Projector, fbp
from ....inverse.solvers import Problem, solve
from .curve import MOST_BEND, Estimate, straightened

_BENDS = np.linspace(0, MOST_BEND, 101)
_NODES = 5  # reconstructions, between which the image is a polynomial in the strength
_BLUR = 1 / 128  # of the image's width, and a pixel at least
_FEW_VIEWS, _ITERATIONS = 0.4, 40  # of the width: with fewer, back-projection streaks too much
_EDGE = 0.01  # of the range of values: a change of this much within the blur, beyond the noise
_NOISE = 2.5  # times the median slope, which the slopes of noise seldom exceed
_CELLS = 16  # along each side. Their means are free of noise and streaks, but still show the cupping.
_LEAST_PIXELS, _LEAST_PAIRS = 6, 20  # in a cell; of neighbouring cells
_CLEAR_GAIN = 0.75  # the share of the unevenness that a correction may leave
_EVEN = 0.06  # more unevenness than this is the object's own
_PROBE = 20  # a bend that must make things clearly worse, for the finding that there is none


def from_flatness(projector: Projector, data: np.ndarray, field: np.ndarray) -> Estimate | None:
    """`field` marks the pixels that all views see. None if the slice has no regions that could be even."""
    deepest = float(np.quantile(data, 0.999))
    nodes = np.linspace(0, MOST_BEND, _NODES)
    blur = max(1.0, _BLUR * len(field))
    images = []
    for bend in nodes:
        checkpoint()
        corrected = straightened(data, bend / deepest)
        image = _reconstructed(projector, corrected / corrected.mean()).reshape(field.shape)
        images.append(scipy.ndimage.gaussian_filter(image, blur))
    cells = _cells(_regions(images, field, blur))
    first, second = _neighbours(cells)
    sizes = np.bincount(cells.ravel())[1:]
    if len(first) < _LEAST_PAIRS:
        return None
    means = [np.bincount(cells.ravel(), image.ravel())[1:] / sizes for image in images]
    levels = scipy.interpolate.BarycentricInterpolator(nodes, means, rng=0)(_BENDS)
    steps = np.abs(levels[:, first] - levels[:, second]) @ np.minimum(sizes[first], sizes[second])
    unevenness = steps / (np.abs(levels) @ sizes)
    best = int(np.argmin(unevenness))
    if unevenness[best] <= min(_CLEAR_GAIN * unevenness[0], _EVEN) and best < len(_BENDS) - 1:
        return Estimate(float(_BENDS[best]) / deepest, True)
    is_clear = best < _PROBE / 2 and unevenness[best] <= _CLEAR_GAIN * unevenness[best + _PROBE]
    return Estimate(0.0, bool(is_clear))


def _reconstructed(projector: Projector, data: np.ndarray) -> np.ndarray:
    if len(data) >= _FEW_VIEWS * data.shape[-1]:
        return fbp(projector, data)
    return solve(Problem(projector, data, alpha=None, bounds=(0, None)), tol=0, max_iter=_ITERATIONS).volume


def _regions(images: list[np.ndarray], field: np.ndarray, blur: float) -> np.ndarray:
    """Numbers from 1 for the connected parts between the edges."""
    # The slope of cupping vanishes at some strength, and that of an edge at none.
    slope = np.min([np.hypot(*np.gradient(image)) for image in images], axis=0) * blur
    is_edge = slope > _EDGE * np.quantile(images[0][field], 0.95) + _NOISE * np.median(slope[field])
    return scipy.ndimage.label(field & ~scipy.ndimage.binary_dilation(is_edge, iterations=round(blur)))[0]


def _cells(regions: np.ndarray) -> np.ndarray:
    """The regions cut by a coarse grid, numbered from 1."""
    row, column = np.indices(regions.shape) * _CELLS // len(regions)
    keys = np.where(regions, (regions * _CELLS + row) * _CELLS + column, 0)
    keys[np.bincount(keys.ravel())[keys] < _LEAST_PIXELS] = 0
    return np.searchsorted(np.union1d(keys, [0]), keys)


def _neighbours(cells: np.ndarray) -> np.ndarray:
    """The pairs of cells that touch, numbered from 0. An edge that was missed spoils only those across it."""
    pairs = np.hstack([np.stack([side[:-1].ravel(), side[1:].ravel()]) for side in (cells, cells.T)])
    return np.unique(pairs[:, (pairs[0] != pairs[1]) & pairs.all(axis=0)], axis=1) - 1
