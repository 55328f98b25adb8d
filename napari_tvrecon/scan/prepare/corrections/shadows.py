"""Borders that get next to no light: a collimator's shadow, or the corners around a round field."""

import numpy as np

from ....common.notes import percent
from ...robust import some_views
from ..block import Block, Filter
from ..filling import repair
from ..survey import Survey

# As line integrals above the brightest part of the image.
_DARK, _DARK_ROW, _DARKEST = 0.7, 1.8, 8  # half the light; a sixth, since a stage may fill a row too; none
_LEVEL = 0.06  # how far an open beam may change within the width of a penumbra
_LIGHT = 0.5  # and how far it may have fallen off by the border
_PENUMBRA = 0.04  # of the width


def decide_shadows(survey: Survey) -> None:
    settings, (height, width) = survey.settings, survey.detector
    if settings.lit is not None:
        if len(settings.lit) not in (0, height):
            raise ValueError(f"`lit` has {len(settings.lit)} ranges, but the detector has {height} rows.")
        return
    is_wanted = settings.detector_model and settings.values != "line-integrals"
    survey.settle(lit=survey.remembered(_lit) if is_wanted else ())
    if survey.settings.lit:
        share = 1 - np.diff(survey.settings.lit).mean() / width
        text = f"The detector's borders, {percent(share)} of it, lie in a shadow and are left out."
        survey.note(text, "mended", "lit")


class Shadows(Filter):
    switches = ("lit",)

    def apply(self, block: Block) -> None:
        first, stop = np.array(self.settings.lit)[block.rows].T[..., None]
        unlit = np.broadcast_to((block.columns < first) | (block.columns >= stop), block.values.shape)
        if unlit.any():
            repair(block.values, unlit)
            block.distrust(unlit)


def side_shadows(views: np.ndarray) -> np.ndarray | None:
    """The widths of the shadows on both sides of each row of these line integrals.

    None unless the dark stands still and ends abruptly, in a level beam. Nothing that turns looks like that.
    """
    views, reach = some_views(views), 2 + int(_PENUMBRA * views.shape[2])
    images = map(_darkness, np.quantile(views, (0.2, 0.5, 0.8), axis=0))
    lines = np.array([np.vstack([image, image[:, ::-1]]) for image in images])
    narrowest, widths, widest = (lines <= np.maximum(lines[..., :1] / 2, _DARK)).argmax(axis=2)
    beyond = np.take_along_axis(
        lines[1], np.minimum(widths[:, None] + range(2 * reach), views.shape[2] - 1), 1
    )
    plateau = np.median(beyond[:, reach:], axis=1)
    is_level = np.abs(np.median(beyond[:, reach // 2 : reach + 1], axis=1) - plateau) < _LEVEL
    is_border = is_level & (plateau < _LIGHT) & (narrowest == widest)
    if np.mean(widths > 0) < 0.15 or is_border[widths > 0].mean() < 0.5:
        return None
    penumbras = np.minimum((beyond <= plateau[:, None] + _LEVEL / 4).argmax(axis=1), reach)
    return np.where(widths > 0, widths + penumbras, 0).reshape(2, -1)


def _darkness(still: np.ndarray) -> np.ndarray:
    return np.minimum(still - np.percentile(still, 5), _DARKEST)


def _dark_rows(views: np.ndarray) -> np.ndarray:
    """Those from the first or the last on that are dark from side to side, and no darker in the middle."""
    darkness = _darkness(np.median(views, axis=0))
    low, high = np.percentile(darkness, (10, 90), axis=1)
    is_dark = (low > _DARK_ROW) & (high < 1.3 * low)
    return np.logical_and.accumulate(is_dark) | np.logical_and.accumulate(is_dark[::-1])[::-1]


def _lit(survey: Survey) -> tuple[tuple[int, int], ...]:
    views, good = some_views(survey.sample.values), survey.good_views
    if side_shadows(views) is None and not _dark_rows(views).any():
        return ()
    views, (height, width) = survey.read(some_views(good)).values, survey.detector
    left, right = np.zeros((2, height), int) if (widths := side_shadows(views)) is None else widths
    stop = np.where(_dark_rows(views), 0, width - right)
    spans = zip(np.minimum(left, stop).tolist(), stop.tolist(), strict=True)
    return tuple(spans) if left.any() or (stop < width).any() else ()
