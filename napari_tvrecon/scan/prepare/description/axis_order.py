"""Which of a stored array's axes counts the views, where its format does not say."""

from collections.abc import Callable

import numpy as np

from ...io import Frames, Scan, ScanError
from ...io.errors import sides
from ..cache import cached

_CLEARLY = 2.5  # times better than the next order; short of that, asking beats a wrong volume
_SAMPLE = 128  # entries along each axis, so that the look costs the same for any scan

AnglesFor = Callable[[int], np.ndarray]  # degrees for so many views


def find_axes(scan: Scan, angle_count: int | None, angles_for: AnglesFor) -> str:
    """`angle_count` is None if only a range is given."""
    shape = scan.frames.shape
    is_sinogram = shape[1] == 1 and len(scan.axes) > 1
    orders = ("vrc", "crv") if is_sinogram else scan.axes
    fitting = [order for order in orders if shape[order.index("v")] == angle_count]
    if is_sinogram and len(fitting) != 1:
        return _sinogram_axes(scan.frames)
    if scan.axes_are_open and min(shape) > 2 and (fitting or angle_count is None):
        return _stack_axes(scan, fitting or list(orders), angles_for)
    return (fitting or orders)[0]


def _sinogram_axes(frames: Frames) -> str:
    """Every view of an object sums to about the same, and the columns do not."""
    sinogram = _sample(frames, 512)[:, 0]
    # A view in each row is the custom, so the other order has to be clear.
    return "crv" if 4 * sinogram.mean(axis=0).std() < sinogram.mean(axis=1).std() else "vrc"


def _stack_axes(scan: Scan, orders: list[str], angles_for: AnglesFor) -> str:
    """Each of the `orders` stands for itself and for its twin with rows and columns swapped."""
    sample = cached(scan, "all axes", None, lambda: _sample(scan.frames, _SAMPLE))

    def misfit(order: str) -> float:
        count = scan.frames.shape[order.index("v")]
        stack = sample.transpose([order.index(axis) for axis in "vrc"])
        return _unsteadiness(stack, angles_for(count)[_spread(count, _SAMPLE)])

    def twin(order: str) -> str:
        return order.translate(str.maketrans("rc", "cr"))

    (least, best), *others = sorted((min(misfit(order), misfit(twin(order))), order) for order in orders)
    if others and not _CLEARLY * least < others[0][0]:
        raise ScanError(
            f"{scan.name} holds {sides(scan.frames.shape)} values, and they do not show which axis counts "
            "the views. Give the order of view, row and column, such as vrc or rcv (`axes`)."
        )
    return twin(best) if _CLEARLY * misfit(twin(best)) < misfit(best) else best


def _unsteadiness(stack: np.ndarray, degrees: np.ndarray) -> float:
    """How much the sum of a row changes from view to view. In the true order it is the same slice's mass."""
    sums = stack.mean(axis=2)
    sums -= sums.mean(axis=0)
    if np.abs(degrees).max() < 85 and np.ptp(np.abs(degrees)):  # a tilted film is thicker, by 1 / cos
        path = 1 / np.cos(np.radians(degrees))
        path -= path.mean()
        sums -= (path * (path @ sums.mean(axis=1)) / (path @ path))[:, None]
    return float(sums.std())


def _sample(frames: Frames, most: int) -> np.ndarray:
    values = frames.read(*(_spread(size, most) for size in frames.shape))
    return np.nan_to_num(values.astype(float), posinf=0, neginf=0)


def _spread(size: int, most: int) -> slice:
    return slice(None, None, size // most + 1)
