"""Blank, saturated and repeated frames get weight zero."""

import numpy as np

from ....common.notes import Level
from ...robust import patches
from ..block import Block, Filter
from ..filling import repair
from ..survey import Survey
from .wording import listed

# Shares of what a usual view has. Without a beam there is no doubt; the others must also come on abruptly.
NO_BEAM, DIM, FEATURELESS = 0.005, 0.25, 0.2
CLIPPED = 0.25  # the share of pixels, beyond the usual, that read the same extreme
ABRUPT = 4  # times the steps between the good views next to it
MANY = 0.15  # of the views; so many more likely mean a misread scan than a few mishaps


def decide_bad_views(survey: Survey) -> None:
    count, given = len(survey.listed_angles), survey.settings.skip_views
    if given is not None:
        if given and (given[-1] >= count or len(given) == count):
            raise ValueError(f"The scan has views 0 to {count - 1}. Leave out some of these (`skip_views`).")
        return
    faults = survey.remembered(_faults)
    skipped = sorted(view for views in faults.values() for view in views)
    survey.settle(skip_views=skipped)
    if skipped:
        named = "; ".join(f"{listed('view', views)} ({fault})" for fault, views in faults.items() if views)
        level: Level = "warning" if len(skipped) > max(2, MANY * count) else "mended"
        survey.note(f"Left out {len(skipped)} of {count} views: {named}.", level, "skip_views")


class BadViews(Filter):
    switches = ("skip_views",)

    def apply(self, block: Block) -> None:
        if (skipped := np.isin(block.views, self.settings.skip_views or ())).any():
            # A view without one usable reading is left to be counted among the bad readings.
            block.values[skipped & np.isfinite(block.values).any(axis=(1, 2))] = 0
            block.distrust(skipped)


def _faults(survey: Survey) -> dict[str, list[int]]:
    raw, values = survey.readings.some_columns, survey.every_view.values.copy()
    lost = ~np.isfinite(values)
    empty = lost.all(axis=(1, 2))
    if empty.all() or len(values) < 4:  # too few to show what is usual
        return {}
    light = np.ones(len(values))
    if survey.settings.values != "line-integrals":
        light = np.quantile(np.where(lost, 0, np.exp(-values)), 0.9, axis=(1, 2))
        light /= np.quantile(light[~empty], 0.75) or np.nan
    repair(values, lost)
    profiles = patches(values, 4, 16)
    contrast = profiles.std(axis=1)
    usual_contrast = np.median(contrast[~empty])
    # Less emission gives lower line integrals, and so does more light.
    level = profiles.mean(axis=1)
    is_low = level < np.median(level[~empty])

    certain = empty | (light < NO_BEAM)
    saturated, emptied = _clipped(raw, ~empty)
    suspect = certain | (light < DIM) | (is_low & (contrast < FEATURELESS * usual_contrast))
    if survey.settings.values == "line-integrals":
        saturated &= ~is_low
        suspect |= saturated | (emptied & (is_low | (contrast == 0)))
    else:  # here a part that reads nothing is bad pixels
        saturated &= is_low
        suspect |= saturated
    bad = certain | _abrupt(suspect, profiles, survey.listed_angles, 0.1 * usual_contrast)
    kinds = {"blank": bad & ~saturated, "saturated": bad & saturated, "repeated": _repeated(raw) & ~bad}
    return {fault: np.flatnonzero(views).tolist() for fault, views in kinds.items()}


def _clipped(raw: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The views with many pixels at one value that is too high to be air, and those with one too low."""
    top, bottom = raw.max(axis=(1, 2)), raw.min(axis=(1, 2))
    at_top, at_bottom = ((raw == end[:, None, None]).mean(axis=(1, 2)) for end in (top, bottom))
    is_too_high = (top > np.median(top[usable])) | np.isin(top, 2 ** np.arange(7, 33) - 1)
    is_too_low = (bottom < np.median(bottom[usable])) | (bottom == top)
    return (
        is_too_high & (at_top > np.median(at_top) + CLIPPED),
        is_too_low & (at_bottom > np.median(at_bottom) + CLIPPED),
    )


def _abrupt(suspect: np.ndarray, profiles: np.ndarray, angles: np.ndarray, least: float) -> np.ndarray:
    """The runs of suspects that begin or end with a jump. A plate turns dark or plain only by degrees."""
    order = np.argsort(angles, kind="stable")
    suspect, profiles = suspect[order], profiles[order]
    good, bad = np.flatnonzero(~suspect), np.zeros(len(order), bool)
    for start, stop in np.flatnonzero(np.diff(suspect, prepend=False, append=False)).reshape(-1, 2):
        for edge, beside in ((start, good[good < start][::-1]), (stop - 1, good[good >= stop])):
            changes = np.diff(profiles[[edge, *beside[:3]]], axis=0)
            for size in (np.abs(changes.mean(axis=1)), changes.std(axis=1)):
                if len(size) > 1 and size[0] > max(ABRUPT * size[1:].max(), least):
                    bad[order[start:stop]] = True
    return bad


def _repeated(raw: np.ndarray) -> np.ndarray:
    """The views that equal the one before them in every reading."""
    changed = np.r_[1, (raw[1:] != raw[:-1]).mean(axis=(1, 2))]
    repeated = changed == 0
    # A simulated object without noise may look the same from all sides, or from both sides of one.
    if repeated.mean() >= 0.5 or np.median(changed[~repeated]) < 0.1:
        return np.zeros(len(raw), bool)
    for view in np.flatnonzero(repeated[2:-1] & ~repeated[1:-2]) + 2:
        repeated[view] = not np.array_equal(raw[view - 2], raw[view + 1])
    return repeated
