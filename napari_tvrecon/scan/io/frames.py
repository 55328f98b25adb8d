"""A stack of images that stays on disk until a part of it is asked for."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from .errors import ScanError, sides

Selection = slice | np.ndarray  # an array lists ascending indices
ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Frames:
    """A lazy array of three axes. A stored 2D array (a, b) appears as (a, 1, b).

    `opener` gives anything that slices like an array. It is entered for each read, so no file stays open.
    """

    opener: Callable[[], AbstractContextManager[Any]]
    stored_shape: tuple[int, ...]
    stored_dtype: np.dtype
    picked: np.ndarray | None = None  # the entries of the first stored axis that belong to this stack
    order: tuple[int, ...] = (0, 1, 2)
    unpacked_whole: bool = False  # reading a few rows of the frames costs about as much as reading them all
    files: tuple[Path, ...] = ()  # that hold the values
    mirrored: tuple[int, ...] = ()  # of the stored axes 1 and 2, those that are read backwards

    def __post_init__(self) -> None:
        if len(self.stored_shape) not in (2, 3) or 0 in self.stored_shape:
            raise ScanError(
                f"Projections must be a sinogram or a stack of images, but this array has shape "
                f"({sides(self.stored_shape)}). Pick another array, or save one scan at a time."
            )
        if self.stored_dtype.kind not in "biuf":
            raise ScanError(f"Projections must be real numbers, not values of type {self.stored_dtype}.")

    @classmethod
    def of(cls, array: Any) -> Self:
        """Wrap a NumPy, Dask or Zarr array."""
        return cls(lambda: nullcontext(array), tuple(array.shape), np.dtype(array.dtype))

    @property
    def shape(self) -> tuple[int, ...]:
        first, *middle, last = self.stored_shape
        unordered = (first if self.picked is None else len(self.picked), *(middle or [1]), last)
        return tuple(unordered[axis] for axis in self.order)

    @property
    def dtype(self) -> np.dtype:
        # Half precision and foreign byte orders are more than many libraries take.
        native = self.stored_dtype.newbyteorder("=")
        return np.dtype(np.float32) if native == np.float16 else native

    def take(self, indices: np.ndarray) -> Self:
        return replace(self, picked=indices)

    def transpose(self, order: Sequence[int]) -> Self:
        return replace(self, order=tuple(self.order[axis] for axis in order))

    def read(self, first: Selection = ALL, second: Selection = ALL, third: Selection = ALL) -> np.ndarray:
        """A fresh array of this part. At most one of the selections may be an array."""
        wanted = (first, second, third)
        outer, middle, inner = (wanted[self.order.index(axis)] for axis in range(3))
        entries = (np.arange(self.stored_shape[0]) if self.picked is None else self.picked)[outer]
        if 1 in self.mirrored:
            middle = _from_the_end(middle, self.stored_shape[1])
        if 2 in self.mirrored:
            inner = _from_the_end(inner, self.stored_shape[-1])
        with self.opener() as stored:
            if len(self.stored_shape) == 2:
                parts = [np.asarray(stored[run, inner])[:, None][:, middle] for run in _runs(entries)]
            else:
                parts = [np.asarray(stored[run, middle, inner]) for run in _runs(entries)]
            return np.flip(np.concatenate(parts, dtype=self.dtype), self.mirrored).transpose(self.order)


def _from_the_end(selection: Selection, size: int) -> Selection:
    """The same pixels of a mirrored axis, in the ascending order that HDF5 insists on."""
    if not isinstance(selection, slice):
        return size - 1 - selection[::-1]
    kept = range(size - 1, -1, -1)[selection][::-1]
    return slice(kept.start, kept.stop, kept.step)


def _runs(indices: np.ndarray) -> Iterator[slice]:
    """Ascending indices as a few slices, which every format reads faster than a list."""
    steps = np.diff(indices)
    step = int(steps.min()) if steps.size else 1
    for run in np.split(indices, np.flatnonzero(steps != step) + 1):
        yield slice(int(run[0]), int(run[-1]) + 1, step)


def oriented(frames: Frames, axes: str) -> Frames:
    """The frames as (view, row, column)."""
    return frames.transpose([axes.index(axis) for axis in "vrc"])
