"""Data that becomes a measurement when a worker first asks."""

import threading
from collections.abc import Callable, Generator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ...common.progress import checkpoint, finish
from ...inverse.measurement import Measurement
from ...scan.detector import mend
from ...scan.priors import is_file, read_mask
from ..recipes import Recipe
from ..saving import SavedRun
from ..settings import SolveSettings
from .slab_input import SlabInput


class Grid(NamedTuple):
    voxel_size: tuple[float, ...]
    origin: tuple[float, ...]  # of the first voxel's middle
    unit: str | None  # None for pixels


class DataSource:
    """A measurement, or a slow function that makes it when a worker first asks.

    `settings` are those that suit it, as far as is known without reading it. `origin` is where the first
    voxel of the volume belongs, if that is not where the measurement says.
    """

    def __init__(
        self,
        measurement: Measurement | Callable[[], Measurement],
        settings: SolveSettings | None = None,
        origin: tuple[float, ...] | None = None,
        name: str = "data",
    ) -> None:
        self.name = name
        self.notes: tuple[str, ...] = ()  # what was found and done while it was loaded
        self._measurement = measurement
        self._mended: Measurement | None = None  # once it has been held against the model of its detector
        self._lock = threading.Lock()
        self.settings = settings or SolveSettings()
        self._origin = origin
        self.start: np.ndarray | None = None  # a volume near the result, if loading comes by one
        self.recipe: Recipe | None = None  # how the measurement is made from files, once it is loaded
        self.inputs: tuple[Path, ...] = ()  # the files behind it, which no save may replace
        self.is_from_recipe = False  # and not from a layer or a run file, which may differ from those files

    @classmethod
    def of(cls, saved: SavedRun) -> Self:
        source = cls(saved.measurement, name=saved.name)
        source.adopt(saved)
        return source

    def adopt(self, saved: SavedRun) -> None:
        """Take the measurement of a run file, instead of making one."""
        self._measurement, self.settings, self._origin = saved.measurement, saved.requested, saved.origin
        self.recipe, self.inputs = saved.recipe, saved.inputs

    @property
    def ready(self) -> Measurement | None:
        """The measurement, if it has been made; and less its flaws, if those have been found."""
        return self._mended or (self._measurement if isinstance(self._measurement, Measurement) else None)

    @property
    def origin(self) -> tuple[float, ...] | None:
        return self._origin or (self.ready.origin if self.ready else None)

    @property
    def whole(self) -> "DataSource":
        return self

    @property
    def slab_input(self) -> SlabInput | None:
        """What reads a few slices without the rest, where that can be done. Keep it off the GUI thread."""
        return None

    def suited_settings(self, *, in_slabs: bool) -> SolveSettings:
        """`settings`, with the defaults that only the data can tell. Keep it off the GUI thread."""
        return self.settings

    def volume_shape(self) -> tuple[int, ...]:
        """This loads the source only if it must. Keep it off the GUI thread."""
        return self.cheapest().volume_shape

    def grid(self) -> Grid:
        """This loads the source only if it must. Keep it off the GUI thread."""
        known = self.cheapest()
        return Grid(
            known.voxel_size, self._origin or known.origin or (0.0,) * len(known.voxel_size), known.unit
        )

    def cheapest(self) -> Measurement | SlabInput:
        """Whatever knows the grid with the least reading."""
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

    def mend(self) -> Generator[np.ndarray, None, Measurement]:
        """The measurement less the flaws of its detector. The first time, this yields rough volumes."""
        self._mended = self._mended or (yield from mend(self.load()))
        return self._mended

    def load_for(self, settings: SolveSettings, *, as_measured: bool = False) -> Measurement:
        """Mended, and with the mask that the settings name, so that excerpts and run files have it."""
        measurement, support = self.load() if as_measured else finish(self.mend()), settings.support
        if measurement.support is not None and support == self.settings.support:
            return measurement  # a run file's mask, whose own file may be gone
        mask = self._mask(support) if support and is_file(support) else None
        return measurement if mask is measurement.support else replace(measurement, support=mask)

    def _mask(self, path: str) -> np.ndarray:
        return read_mask(path, self.volume_shape())

    def __deepcopy__(self, memo: dict) -> Self:
        # Duplicating a layer copies its metadata; the duplicate can share this.
        return self
