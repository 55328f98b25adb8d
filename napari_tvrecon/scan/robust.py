"""Statistics of samples shaped (view, row, column) that flawed readings do not sway."""

import numpy as np

_ENOUGH = 200_000  # values for a percentile: a thousand of them still lie above the peak
_SAMPLE = 40_000  # readings, which give the scatter at each of a dozen levels to a few percent
_SOME_VIEWS = 15  # whose median no event of a few views sways
_MAD_TO_SIGMA = 1.4826  # for a normal distribution
_SHARED = 1.5  # how much more noise there may be than differences of neighbours show, if the detector blurs
_FAINTEST = 1e-3  # of the data; stands in for the noise of those that have none


def peak(sample: np.ndarray) -> float:
    """The greatest line integral, but for outliers."""
    return float(np.percentile(thinned(sample), 99.5))


def column_noise(sample: np.ndarray) -> float:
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


def scatter(values: np.ndarray, about: float | None = None) -> float:
    """A standard deviation that outliers do not sway. By default it is taken about the median."""
    middle = np.median(values) if about is None else about
    return _MAD_TO_SIGMA * float(np.median(np.abs(values - middle)))


def sample(views: np.ndarray, count: int | None = None) -> np.ndarray:
    """The same pixels of each view, as (view, pixel). `count` is the number of views, if these are fewer."""
    stride = 2 * ((count or len(views)) * views[0].size // (2 * _SAMPLE)) + 1
    return views.reshape(len(views), -1)[:, :: min(stride, 2 * (views[0].size // 200) + 1)]


def noise_of(data: np.ndarray, weights: np.ndarray, order: np.ndarray | slice = slice(None)) -> float:
    """In a reading of weight 1. `order` is that of the views' angles.

    Differences along the views leave out what is fixed to the detector. Taken along the columns as well, they
    leave out more of the object, but also the noise that neighbours share; hence the allowance.
    """
    rows = slice(None, None, -(-data.size // (4 * _SAMPLE)))
    data, weights = data[:, rows][order], weights[:, rows][order]
    roots = np.sqrt(weights[1:-1]) * (weights[2:] * weights[:-2] > 0)
    bends = np.diff(data, 2, axis=0)
    along, twisted = _size(bends * roots), _size(np.diff(bends, 2, axis=2) * roots[..., 1:-1])
    least = _FAINTEST * float(np.sqrt(np.mean(np.square(data) * weights)))
    return max(min(along / 6**0.5, _SHARED * twisted / 6), least)


def _size(values: np.ndarray) -> float:
    """Zeros are readings that are clipped, or have no weight."""
    return scatter(values[values != 0], about=0) if values.any() else 0.0


def some_views(views: np.ndarray) -> np.ndarray:
    return views[:: -(-len(views) // _SOME_VIEWS)]


def still(views: np.ndarray) -> np.ndarray:
    """What each pixel reads in most views."""
    return np.median(some_views(views), axis=0)


def obstructed(sample: np.ndarray) -> np.ndarray:
    """The views that hold much more than the others, though an object weighs the same from every side."""
    mass = sample.mean(axis=(1, 2), dtype=float)
    usual, air = np.median(mass), np.percentile(thinned(sample), 5)
    # A cone, or an object that leaves the view, changes it by degrees, and that shows in the scatter.
    return mass - usual > max(6 * scatter(mass), 0.05 * (usual - air))
