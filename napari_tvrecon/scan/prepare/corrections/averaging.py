"""The mean of many frames, read one at a time."""

from collections.abc import Iterable

import numpy as np

# A zinger lies above a pixel's other readings by this many of their standard deviations, and by this share.
SIGMAS, LEAST_SHARE = 7, 0.1


def mean_frame(
    frames: Iterable[np.ndarray], shape: tuple[int, int], sift: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each pixel's finite readings, and where `sift` left out zingers: two a pixel at most."""
    total, squares, count = np.zeros((3, *shape))
    highest, second = np.full((2, *shape), -np.inf)
    for frame in frames:
        finite = np.isfinite(frame)
        reading = np.where(finite, frame, 0)
        total += reading
        count += finite
        if sift:
            squares += reading**2
            np.fmax(second, np.minimum(highest, frame), out=second, where=finite)
            np.fmax(highest, frame, out=highest, where=finite)

    hit = np.zeros(shape, bool)
    if sift:
        # With enough frames the second is set aside too, lest two zingers hide each other.
        aside = np.where(count >= 6, second, 0)
        others = count - 1 - (count >= 6)
        usual = (total - highest - aside) / others
        variance = np.maximum((squares - highest**2 - aside**2) / others - usual**2, 0)
        # A few readings may agree by chance, so their scatter is taken as no less than the row's usual one.
        floor = np.quantile(np.nan_to_num((squares - total**2 / count) / (count - 1)), 0.8, 1, keepdims=True)
        limit = usual + np.maximum(SIGMAS * np.sqrt(np.maximum(variance, floor)), LEAST_SHARE * np.abs(usual))
        for reading, least in ((highest, 3), (second, 5)):
            is_zinger = (reading > limit) & (count >= least)
            total -= np.where(is_zinger, reading, 0)
            count -= is_zinger
            hit |= is_zinger
    return (total / count).astype(np.float32), hit
