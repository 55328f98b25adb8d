"""Which part of a large volume to choose α on."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...inverse.excerpt import can_excerpt, excerpt, flattest_of
from ...inverse.measurement import Measurement

_VOXELS = 2**18  # so many are searched in seconds
_FEWEST_SLICES = 4  # with fewer, the differences along z would count for too little
_PROBES = 9  # heights at which to look for the object; an odd number meets the middle
_SAMPLE = 2**16  # of the values at each


def slices_to_try(volume_shape: tuple[int, ...]) -> int:
    return max(_FEWEST_SLICES, _VOXELS // math.prod(volume_shape[1:]))


def part_to_try(whole: Measurement) -> tuple[Measurement, int]:
    """A few slices, and the index of the first. They are the cheapest that show the object well."""
    count = slices_to_try(whole.volume_shape)
    if not can_excerpt(whole) or count >= whole.volume_shape[0]:
        return whole, 0
    first, stop = whole.kept or (0, whole.volume_shape[0])
    cheapest = flattest_of(whole) if whole.kept is None else (first + stop) // 2
    spread = first + (2 * np.arange(_PROBES) + 1) * (stop - first) // (2 * _PROBES)
    heights = [cheapest, *spread.tolist()]
    middle = height_to_try(heights, (excerpt(whole, height, 1)[0] for height in heights), cheapest)
    return excerpt(whole, middle, count)


def height_to_try(heights: Sequence[int], probes: Iterable[Measurement], cheapest: int) -> int:
    """Of the heights whose probe holds a good part of the object, the one nearest to the cheapest.

    That is the cheapest itself, if no probe is nearer to it.
    """
    contents = np.array([_contrast(probe) for probe in probes])
    distances = np.abs(np.subtract(heights, cheapest))
    # Half of the best contrast is plainly the object, and not air with its noise.
    best = int(np.argmin(np.where(contents >= contents.max() / 2, distances, np.inf)))
    return cheapest if distances[best] == distances.min() else heights[best]


def _contrast(part: Measurement) -> float:
    if part.weights is not None and not part.weights.any():
        return 0.0
    values = part.data.ravel()[:: 2 * (part.data.size // (2 * _SAMPLE)) + 1]
    return float(np.nan_to_num(values, posinf=0, neginf=0).std())
