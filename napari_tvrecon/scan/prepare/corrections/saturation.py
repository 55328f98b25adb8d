"""Readings at the top of the detector's range, which only say that there was at least so much light."""

import numpy as np

from ....common.notes import percent
from ...photons import photon_size
from ..survey import Survey

_LEAST_SHARE = 0.02  # of the readings; fewer are hot pixels and zingers
_MOST_PHOTONS = 3e5  # that a pixel can hold; data with less noise than that are simulated, with a level air


def decide_saturation(survey: Survey) -> None:
    if survey.settings.saturation is not None:
        return
    raw = survey.readings.some_views[survey.sample.views // survey.readings.stride]
    clipped = raw == raw.max()
    if survey.settings.values == "line-integrals" or not _is_a_limit(raw, clipped):
        survey.settle(saturation=False)
        return
    survey.settle(saturation=True)
    text = f"{percent(clipped.mean())} of the readings are saturated, at {raw.max()}"
    if survey.asked.i0 is None and (clipped.mean(axis=0) > 0.9).mean() > _LEAST_SHARE:
        remedy = (
            "Unless you give its true level (`i0`), the object comes out too faint, most of all at its rim."
        )
        survey.note(f"{text}, and so is the open beam. {remedy}", "warning", "i0")
    else:
        survey.note(f"{text}. They count as bounds.", "mended", "saturation")


def _is_a_limit(raw: np.ndarray, clipped: np.ndarray) -> bool:
    """Whether noisy readings pile up at their greatest value."""
    if raw.dtype.kind == "f" or clipped.mean() < _LEAST_SHARE:
        return False
    others = raw[~clipped]
    if (
        np.count_nonzero(others == others.max(initial=0)) > np.count_nonzero(clipped) / 3
    ):  # a few coarse steps
        return False
    return photon_size(np.where(clipped, np.nan, raw)) > float(raw.max()) / _MOST_PHOTONS
