"""Where the object's shadow ends, and the air begins, in line integrals shaped (view, row, column)."""

import numpy as np

_ENOUGH = 200_000  # values for a percentile


def air_sides(sample: np.ndarray) -> list[slice]:
    """The columns at those sides of the detector that see only air.

    Air is level, both across the detector and from view to view; the flank of an object is not.
    """
    top, brightest = top_of(sample), np.percentile(sample.mean(axis=0), 5)

    def is_air(columns: slice) -> bool:
        side = sample[:, :, columns]
        level = np.median(side)
        contrast = top - level
        drift = np.subtract(*np.percentile(np.median(side, axis=(1, 2)), (75, 25)))
        is_level = rise(np.median(side, axis=(0, 1)), sample.shape[2]) < 0.3 * contrast
        return is_level and drift < 0.05 * contrast and level - brightest < 0.1 * contrast

    return list(filter(is_air, sides(sample.shape[2])))


def air_level(sample: np.ndarray) -> float | None:
    """The line integral at the sides of the detector that see only air, if either does."""
    levels = [float(np.median(sample[:, :, columns])) for columns in air_sides(sample)]
    return float(np.mean(levels)) if levels else None


def cut_sides(sample: np.ndarray) -> tuple[bool, bool]:
    """Whether the object reaches past the first column, and past the last, in a good share of the views."""
    outermost = np.percentile(sample[:, :, [0, -1]], 70, axis=0) - 2 * noise(sample)
    left, right = outermost.max(axis=0) > 0.1 * top_of(sample)
    return bool(left), bool(right)


def reaches_ends(sample: np.ndarray) -> bool:
    """Whether the object shows in the first or the last row."""
    return bool(sample[:, [0, -1]].mean(axis=(0, 2)).max() > 0.1 * sample.mean(axis=(0, 2)).max())


def sides(width: int) -> tuple[slice, slice]:
    """The outer 4 % of the columns, each from the outside inwards."""
    margin = min(width, max(2, width // 25))
    return slice(margin), slice(None, -margin - 1, -1)


def rise(profile: np.ndarray, width: int) -> float:
    """How far the slope of a side's profile would take it by the middle of the detector."""
    half = len(profile) // 2
    return float(abs(profile[half:].mean() - profile[: max(1, half)].mean()) * width / len(profile))


def top_of(sample: np.ndarray) -> float:
    """The greatest line integral, but for outliers."""
    return float(np.percentile(thinned(sample), 99.5))


def noise(sample: np.ndarray) -> float:
    """The usual step between neighbouring columns, which takes in uneven gain as well."""
    return float(np.median(np.abs(np.diff(thinned(sample), axis=2))))


def thinned(sample: np.ndarray) -> np.ndarray:
    """Enough of the views for a percentile."""
    return sample[:: max(1, min(sample.size // _ENOUGH, len(sample) // 16))]


def patches(sample: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The means of each view over a grid of at most so many patches, as (view, patch)."""
    for axis, count in ((2, columns), (1, rows)):
        parts = np.array_split(sample, min(count, sample.shape[axis]), axis)
        sample = np.stack([part.mean(axis) for part in parts], axis)
    return sample.reshape(len(sample), -1).astype(float)


def scatter(values: np.ndarray) -> float:
    """A standard deviation that outliers do not sway."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))
