"""Zingers: a few pixels of one frame that a stray photon or particle has hit.

A hit adds light. In intensities only bright spikes are taken, so nothing dense is ever at risk. In line
integrals a spike of either sign may be one, but it must tower over every small feature that lasts from view
to view.
"""

from collections import Counter
from typing import Any

import numpy as np

from ....common.notes import Note, counted, percent
from ....common.progress import checkpoint
from ....settings import PrepareSettings
from ...robust import peak, thinned
from ..block import Block, Filter
from ..survey import Survey
from .flat_field import REFERENCE_ZINGERS
from .spikes import REACH, Spikes, find_dips

SIGMAS = 7  # normal noise exceeds this once in 10¹² readings, which is more than a scan has
LEAST_HEIGHT = 0.1  # in intensities, as a line integral; lower spikes do no harm and may be pores
PORE_SHARE = 0.25  # of the line integral around it, which one pixel's worth of hollow cannot take away
TOO_BRIGHT = -0.4  # a line integral: half as much light again as the open beam has
LEAST_ROWS = 5  # with fewer, each row is searched on its own
_RUN, _RUN_PIXELS = 5, 2**19  # the views that are looked at whole, and the pixels of each


def decide_zingers(survey: Survey) -> None:
    if survey.settings.zingers is not None:
        return
    height, share = survey.remembered(_measure)
    survey.settle(zingers=height)
    if share:
        text = f"Zingers, in about {100 * share:.2g} % of the pixels, are removed."
        survey.note(text, "mended", "zingers")


class Zingers(Filter):
    switches = ("zingers",)

    @property
    def reach(self) -> int:
        return REACH if self.detector[0] >= LEAST_ROWS else 0

    def apply(self, block: Block) -> None:
        hit = np.zeros(block.values.shape, bool)
        in_image = self.reach > 0 and np.ptp(block.rows) < len(block.rows)
        for spikes in _zingers(block.values, in_image, self.settings, self.settings.zingers or 0):
            block.values[spikes.where], hit[spikes.where] = spikes.background, True
        block.count("zingers", hit)

    def report(self, tally: Counter[str]) -> Note | None:
        count, places = tally["zingers"], []
        if count:
            places.append(f"{counted(count, 'pixel')} ({percent(count / tally['readings'])}) of the views")
        if tally[REFERENCE_ZINGERS]:
            places.append(f"{counted(tally[REFERENCE_ZINGERS], 'pixel')} of the flats and darks")
        return (
            Note(f"Zingers in {' and '.join(places)} are removed.", "mended", "zingers") if places else None
        )


def _zingers(values: np.ndarray, in_image: bool, settings: PrepareSettings, height: float) -> list[Spikes]:
    if settings.values == "line-integrals":
        found = [find_dips(values, in_image, height)]
        if in_image:  # in one row, a foil that is seen edge-on looks just like a peak of this kind
            peaks = find_dips(-values, in_image, height)
            found.append(Spikes(peaks.where, -peaks.value, -peaks.background))
        # Shot noise grows with the signal.
        return [each.only(np.abs(each.value - each.background) > each.background / 2) for each in found]
    too_bright = _evened(np.float32(TOO_BRIGHT))
    where, *evened = find_dips(_evened(values), in_image, height, lambda value: value < too_bright)
    dips = Spikes(where, *(-2 * np.log(each / -2) for each in evened))
    return [dips.only(dips.background - dips.value > PORE_SHARE * dips.background)]


def _evened(integrals: Any) -> Any:
    """−2√transmission. It has the slope of the line integrals in air, and the same noise everywhere."""
    return -2 * np.exp(integrals / -2)


def _measure(survey: Survey) -> tuple[float, float]:
    """The least height of a zinger, and the share of the pixels that seem to be such."""
    settings, sample = survey.settings, survey.sample.values
    in_image = survey.detector[0] >= LEAST_ROWS
    if len(sample) < 3 or sample.shape[2] < 8:
        return 0.0, 0.0
    if settings.values == "line-integrals":
        frames, window = _run_of_views(survey)
        contrast = peak(sample) - np.percentile(thinned(sample), 0.5)
        # A feature that is smaller than a pixel may be shared among four, or lie in one.
        height = max(SIGMAS * _noise(thinned(sample)), 5 * _lasting_height(frames, window), contrast / 4)
    else:
        frames = _run_of_views(survey)[0] if in_image else sample
        height = max(SIGMAS * _noise(_evened(thinned(sample))), LEAST_HEIGHT)
        if settings.phase_length:  # fringes are bright specks too, and the retrieval needs every one
            run, window = _run_of_views(survey)
            height = max(height, 1.5 * _lasting_height(_evened(run), window))
    height = float(f"{height:.3g}")
    if not 0 < height < np.inf:
        return 0.0, 0.0
    frames = frames if in_image else sample
    found = _zingers(frames, in_image, settings, height)
    if not in_image and not _are_fleeting(found[0], survey):
        return 0.0, 0.0
    return height, sum(len(spikes.value) for spikes in found) / frames.size


def _noise(values: np.ndarray) -> float:
    """From a high percentile, since most neighbours are equal where the counts are few."""
    # That percentile of normal noise lies at 1.44 σ, and second differences have √6 times its size.
    return float(np.percentile(np.abs(np.diff(values, 2, axis=2)), 85)) / (1.44 * np.sqrt(6))


def _run_of_views(survey: Survey) -> tuple[np.ndarray, int]:
    """Views at neighbouring angles, and how many columns a feature may move from the middle one."""
    (height, width), good = survey.detector, survey.good_views
    by_angle = good[np.argsort(survey.angles[good], kind="stable")]
    views = np.sort(by_angle[max(0, (len(good) - _RUN) // 2) :][:_RUN])
    rows = min(height, max(4 * LEAST_ROWS, _RUN_PIXELS // width))
    frames = survey.read(views, range((height - rows) // 2, (height + rows) // 2)).values
    return frames, _travel(width, np.ptp(survey.angles[views]) / 2)


def _travel(width: int, degrees: float) -> int:
    return min(width, int(width / 2 * np.radians(degrees)) + 2)


def _lasting_height(frames: np.ndarray, travel: int) -> float:
    """That of the tallest small feature, bright or dark, that shows near one place in all these views."""
    from scipy import ndimage  # slow to import

    size = (3, 3) if frames.shape[1] >= LEAST_ROWS else (1, 3)
    tallest = 0.0
    for top_hat in (ndimage.white_tophat, ndimage.black_tophat):
        lasting = np.inf
        for frame in frames:
            checkpoint()
            lasting = np.minimum(lasting, ndimage.maximum_filter(top_hat(frame, size), (5, 2 * travel + 1)))
        tallest = max(tallest, float(np.max(lasting)))
    return tallest


def _are_fleeting(spikes: Spikes, survey: Survey) -> bool:
    """Whether spikes in single rows come and go as hits do. Fringes and cracks stay for several views."""
    sample, (view, row, column) = survey.sample, spikes.where
    order = np.argsort(survey.angles[sample.views], kind="stable")
    travel = _travel(survey.detector[1], np.median(np.diff(survey.angles[sample.views][order])))
    rank = np.argsort(order)[view]
    places = np.sort((rank * len(sample.rows) + row) * 4 * survey.detector[1] + column)
    next_view = 4 * survey.detector[1] * len(sample.rows)
    has_next, has_last = (
        np.searchsorted(places, there + travel, "right") > np.searchsorted(places, there - travel)
        for there in (places + next_view, places - next_view)
    )
    is_alone = ~(has_next | has_last)
    # With few views a crack shows edge-on in just one, but it cannot be brighter than air.
    is_plain = (spikes.value < TOO_BRIGHT).any() or len(np.unique(view)) >= 5
    return bool(is_plain and is_alone.mean() > 0.5)
