"""Where the object's shadow ends, and the air begins, in line integrals shaped (view, row, column).

Air is looked for in the margins of the detector. Limits are shares of the object's contrast, since the
values may have any scale and, until I₀ is known, any offset.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .robust import column_noise, peak, scatter

# A margin that is clear of the object may differ from ideal air by this much, as a real beam does.
_MOST_RISE = 0.3  # by the middle of the detector, at its slope; the flank of an object is far steeper
_MOST_DRIFT = 0.05  # between the quartiles of the views; an object that reaches it changes as it turns
_MOST_SHADE = 0.1  # above the brightest part of the image; more is a plate or a holder that covers it
_SEAM = 7  # columns, of which a seam takes under half

_NEAR = 0.15  # readings that are further from the level of air see the object
_LEAST_SHARE = 0.1  # of the margins' readings; fewer are near zero by chance, or in a crack
_SIGMAS = 4  # noise exceeds this in one reading of 30 000
_FAINTEST = 0.002  # stands in for the noise of data that have none
_CUT = 0.1  # a fainter shadow at the detector's edge may be scatter or an uneven beam


class Air(NamedTuple):
    level: float
    ceiling: float  # the most that it reads, with its noise
    is_clear: bool  # a whole margin shows it; otherwise its level is only known to be about zero


def find_air(sample: np.ndarray) -> Air | None:
    """What the clear margins read, or else the outermost readings that are near zero. NaN is skipped."""
    levels = [float(np.median(sample[:, :, margin])) for margin in clear_margins(sample)]
    level = float(np.mean(levels)) if levels else 0.0
    # Higher than the peak, so that a small object counts too.
    contrast = float(np.quantile(np.nan_to_num(sample), 0.999)) - level
    # Only the outer half of each, which an object that nearly fills the view still leaves free.
    strips = (sample[:, :, margin] for margin in margins(sample.shape[2]))
    outer = np.concatenate([np.array_split(strip, 2, axis=2)[0] for strip in strips], axis=None)
    readings = outer[np.abs(outer - level) < _NEAR * contrast]
    if not levels:
        if readings.size < _LEAST_SHARE * outer.size:
            return None
        level = float(np.median(readings))
    noise = scatter(readings) if readings.size else 0.0
    return Air(level, level + max(_SIGMAS * noise, _FAINTEST * contrast), bool(levels))


def clear_margins(sample: np.ndarray) -> list[slice]:
    """Those that see only air. Air is level, both across the detector and from view to view."""
    top, brightest = peak(sample), _brightest(sample.mean(axis=0))

    def is_clear(margin: slice) -> bool:
        strip = sample[:, :, margin]
        level = np.median(strip)
        contrast = top - level
        drift = np.subtract(*np.percentile(np.median(strip, axis=(1, 2)), (75, 25)))
        is_level = rise(np.median(strip, axis=(0, 1)), sample.shape[2]) < _MOST_RISE * contrast
        return is_level and drift < _MOST_DRIFT * contrast and level - brightest < _MOST_SHADE * contrast

    return list(filter(is_clear, margins(sample.shape[2])))


def _brightest(image: np.ndarray) -> float:
    """But for a few rows and narrow columns, such as the seams between a detector's tiles."""
    across = np.median(sliding_window_view(image, min(_SEAM, image.shape[1]), axis=1), axis=2)
    return float(np.quantile(np.percentile(across, 5, axis=1), 0.2, method="lower"))


def cut_sides(sample: np.ndarray) -> tuple[bool, bool]:
    """Whether the object reaches past the first column, and past the last, in a good share of the views."""
    edges = np.percentile(np.stack([sample[:, :, :3], sample[:, :, -3:]], axis=2), 70, axis=0)
    # Of three, since one pixel may be at fault.
    outermost = np.median(edges, axis=2) - 2 * column_noise(sample)
    left, right = outermost.max(axis=0) > _CUT * peak(sample)
    return bool(left), bool(right)


def reaches_ends(sample: np.ndarray) -> bool:
    """Whether the object shows in the first or the last row."""
    return bool(sample[:, [0, -1]].mean(axis=(0, 2)).max() > _CUT * sample.mean(axis=(0, 2)).max())


def margins(width: int) -> tuple[slice, slice]:
    """The outer 4 % of the columns, each from the outside inwards."""
    margin = min(width, max(2, width // 25))
    return slice(margin), slice(None, -margin - 1, -1)


def rise(profile: np.ndarray, width: int) -> float:
    """How far the slope of a margin's profile would take it by the middle of the detector."""
    half = len(profile) // 2
    return float(abs(profile[half:].mean() - profile[: max(1, half)].mean()) * width / len(profile))
