"""What a layer carries so that it can be reconstructed."""

import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..common.memory import require_memory
from ..common.progress import checkpoint
from ..inverse.excerpt import excerpt
from ..inverse.measurement import Measurement
from ..job.recipes import Recipe
from ..job.saving import SavedRun
from ..job.settings import SolveSettings
from ..scan.priors import is_file, read_mask
from .grid import Grid

if TYPE_CHECKING:
    from ..job.slabs import SlabInput

SOURCE = "tvrecon"  # the key in a layer's metadata


class DataSource:
    """A measurement, or a slow function that makes it when a worker first asks.

    `settings` are those that the Reconstruct page starts from. `origin` is where the first voxel of the
    volume belongs in the viewer, if that is not where the measurement says.
    """

    def __init__(
        self,
        measurement: Measurement | Callable[[], Measurement],
        settings: SolveSettings | None = None,
        origin: tuple[float, ...] | None = None,
    ) -> None:
        self._measurement = measurement
        self._lock = threading.Lock()
        self.settings = settings or SolveSettings()
        self._origin = origin
        self.recipe: Recipe | None = None  # how the measurement is made from files, once it is loaded
        self.inputs: tuple[Path, ...] = ()  # the files behind it, which no save may replace
        self.is_from_recipe = False  # and not from a layer or a run file, which may differ from those files

    def adopt(self, saved: SavedRun) -> None:
        """Take the measurement of a run file, instead of making one."""
        self._measurement, self.settings, self._origin = saved.measurement, saved.requested, saved.origin
        self.recipe, self.inputs = saved.recipe, saved.inputs

    @property
    def ready(self) -> Measurement | None:
        """The measurement, if it has been made."""
        return self._measurement if isinstance(self._measurement, Measurement) else None

    @property
    def origin(self) -> tuple[float, ...] | None:
        return self._origin or (self.ready.origin if self.ready else None)

    @property
    def whole(self) -> "DataSource":
        return self

    @property
    def slab_input(self) -> "SlabInput | None":
        """What reads a few slices without the rest, where that can be done. Keep it off the GUI thread."""
        return None

    def volume_shape(self) -> tuple[int, ...]:
        """This loads the source only if it must. Keep it off the GUI thread."""
        return self._cheapest().volume_shape

    def grid(self) -> Grid:
        """This loads the source only if it must. Keep it off the GUI thread."""
        known = self._cheapest()
        return Grid(
            known.voxel_size, self._origin or known.origin or (0.0,) * len(known.voxel_size), known.unit
        )

    def _cheapest(self) -> "Measurement | SlabInput":
        return self.ready or self.slab_input or self.load()

    def load(self) -> Measurement:
        """The measurement. This may read and prepare a scan, so keep it off the GUI thread."""
        while not self._lock.acquire(timeout=0.1):  # another worker is making it
            checkpoint()
        try:
            if not isinstance(self._measurement, Measurement):
                self._measurement = self._measurement()
            return self._measurement
        finally:
            self._lock.release()

    def load_for(self, settings: SolveSettings) -> Measurement:
        """The measurement with the mask that the settings name, so that excerpts and run files have it."""
        measurement, support = self.load(), settings.support
        if measurement.support is not None and support == self.settings.support:
            return measurement  # a run file's mask, whose own file may be gone
        mask = self._mask(support) if support and is_file(support) else None
        return measurement if mask is measurement.support else replace(measurement, support=mask)

    def _mask(self, path: str) -> np.ndarray:
        return read_mask(path, self.volume_shape())

    def __deepcopy__(self, memo: dict) -> Self:
        # Duplicating a layer copies its metadata; the duplicate can share this.
        return self


class SliceSource(DataSource):
    """A few slices of a large scan, to tune on. Its volume starts at slice `first` of the whole."""

    def __init__(self, part: Measurement, whole: DataSource, first: int) -> None:
        (side, *_), (bottom, *across), _ = whole.grid()
        super().__init__(part, whole.settings, (bottom + first * side, *across))
        self._whole, self.inputs = whole, whole.inputs
        self._solved = range(first, first + part.volume_shape[0])
        self.slices = self._solved[slice(*part.kept or (None,))]  # those that were asked for
        self.heights = bottom, bottom + (whole.volume_shape()[0] - 1) * side  # of the whole's end slices
        self._side = side

    @property
    def whole(self) -> DataSource:
        return self._whole

    def centres_on(self, height: float) -> bool:
        """The outer slices lack neighbours, so they differ most from those of the whole volume."""
        middle = self.heights[0] + (self.slices[0] + self.slices[-1]) / 2 * self._side
        return abs(height - middle) <= (len(self.slices) - 1) / 4 * self._side

    def _mask(self, path: str) -> np.ndarray:
        return read_mask(path, self._whole.volume_shape(), self._solved)


def slices_around(source: DataSource, height: float | None, slices: int) -> DataSource:
    """About this many slices at a height in the viewer, or where they cost least.

    Only their rows are read, if the source is not loaded yet and can be read in slabs.
    """
    whole, grid = source._cheapest(), source.grid()
    depth = whole.volume_shape[0]
    if slices >= depth:
        return source
    if not isinstance(whole, Measurement):
        needed = whole.peak_bytes(slices + 2 * whole.reach, 1)
        require_memory(needed, f"Tuning on {slices} slices", "Bin or crop the data.")
    middle = None if height is None else round((height - grid.origin[0]) / grid.voxel_size[0])
    part, first = excerpt(whole, middle and min(max(middle, 0), depth - 1), slices)
    return source if part.volume_shape[0] == depth else SliceSource(part, source, first)


def source_of(layer: Any) -> DataSource | None:
    source = None if layer is None else layer.metadata.get(SOURCE)
    return source if isinstance(source, DataSource) else None
