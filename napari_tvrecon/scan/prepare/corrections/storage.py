"""Undoing what was done to fit the readings into signed integers, and taking off the detector's offset."""

from collections.abc import Hashable

import numpy as np

from ....settings import PrepareSettings
from ...robust import thinned
from ..block import Block, Filter
from ..survey import Survey


def decide_storage(survey: Survey) -> None:
    dtype = survey.scan.frames.dtype
    if survey.settings.unsigned is None:
        survey.settle(unsigned=dtype.kind == "i" and _has_wrapped(thinned(survey.readings.some_views)))
    if survey.settings.unsigned and dtype.kind == "i":
        text = f"Readings of {_span(dtype) // 2} and more were stored as negative numbers, and are restored."
        survey.note(text, "mended", "unsigned")
    elif survey.settings.offset is None and (shift := _shift(thinned(survey.readings.some_views))):
        survey.settle(offset=-shift)
        survey.note(f"The readings were stored less {shift}, which is added back.", "mended", "offset")


class Storage(Filter):
    switches = ("unsigned", "offset")

    def apply(self, block: Block) -> None:
        restore(block.values, self.scan.frames.dtype, self.settings)


def restore(values: np.ndarray, stored_as: np.dtype, settings: PrepareSettings) -> np.ndarray:
    """In place, for floating-point values."""
    if settings.unsigned and stored_as.kind == "i":
        values[values < 0] += _span(stored_as)
    if settings.offset:
        values -= settings.offset
    return values


def how_stored(settings: PrepareSettings) -> Hashable:
    """The settings that restored frames depend on."""
    return settings.axes, settings.unsigned, settings.offset


def _span(dtype: np.dtype) -> int:
    return 2 ** (8 * dtype.itemsize)


def _has_wrapped(raw: np.ndarray) -> bool:
    """Whether neighbours leap from one end of the type's range to the other, and would not if unsigned."""
    span = _span(raw.dtype)
    as_signed, as_unsigned = (
        np.count_nonzero(np.abs(np.diff(values, axis=2)) > span / 2)
        for values in (raw.astype(float), raw.astype(float) % span)
    )
    # Hot pixels leap either way, so it takes many more, and more than a handful.
    return bool(as_signed > 5 + 10 * as_unsigned)


def _shift(raw: np.ndarray) -> int:
    """Half the type's range, if the counts lie low in it. Negated data, whose top is 0, are not shifted."""
    half = 128 if raw.dtype == np.int8 else 32768
    finite = raw[np.isfinite(raw)]
    if not finite.size or not -half <= finite.min().item() < 0 or (finite % 1).any():
        return 0
    low, middle, high = np.percentile(finite.astype(float), (0.5, 50, 99.5))
    return half if middle < -half / 4 and abs(high) > 0.1 * (high - low) else 0
