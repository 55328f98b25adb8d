"""What a layer carries so that it can be reconstructed."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ..excerpt import excerpt
from ..measurement import Measurement
from ..memory import require_memory
from ..recipes import Recipe
from ..saving import SavedRun
from ..settings import SolveSettings

if TYPE_CHECKING:
    from ..large import SlabInput

SOURCE = "tvrecon"  # the key in a layer's metadata


class DataSource:
    """A measurement, or a slow function that makes it when a worker first asks.

    `settings` are those that the Reconstruct widget starts from, and `origin` is where the first voxel of the
    volume belongs in the viewer.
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
        self.origin = origin
        self.recipe: Recipe | None = None  # how the measurement is made from files, once it is loaded
        self.inputs: tuple[Path, ...] = ()  # the files behind it, which no save may replace
        self.is_from_recipe = False  # and not from a layer or a run file, which may differ from those files

    def adopt(self, saved: SavedRun) -> None:
        """Take the measurement of a run file, instead of making one."""
        self._measurement, self.settings, self.origin = saved.measurement, saved.requested, saved.origin
        self.recipe, self.inputs = saved.recipe, saved.inputs

    @property
    def ready(self) -> Measurement | None:
        """The measurement, if it has been made."""
        return self._measurement if isinstance(self._measurement, Measurement) else None

    @property
    def whole(self) -> "DataSource":
        return self

    @property
    def slab_input(self) -> "SlabInput | None":
        """What reads a few slices without the rest, where that can be done. Keep it off the GUI thread."""
        return None

    def volume_shape(self) -> tuple[int, ...]:
        """This loads the source only if it must. Keep it off the GUI thread."""
        return (self.ready or self.slab_input or self.load()).volume_shape

    def load(self) -> Measurement:
        """The measurement. This may read and prepare a scan, so keep it off the GUI thread."""
        with self._lock:
            if not isinstance(self._measurement, Measurement):
                self._measurement = self._measurement()
            return self._measurement

    def __deepcopy__(self, memo: dict) -> Self:
        # Duplicating a layer copies its metadata; the duplicate can share this.
        return self


class SliceSource(DataSource):
    """A few slices of a large scan, to tune on."""

    def __init__(self, part: Measurement, whole: DataSource, origin: tuple[float, ...]) -> None:
        super().__init__(part, whole.settings, origin)
        self._whole, self.inputs = whole, whole.inputs

    @property
    def whole(self) -> DataSource:
        return self._whole


def slices_around(source: DataSource, height: float | None, slices: int) -> DataSource:
    """About this many slices at a height in the viewer, or in the middle.

    Only their rows are read, if the source is not loaded yet and can be read in slabs.
    """
    parts = None if source.ready else source.slab_input
    whole = source.load() if parts is None or parts.uncuttable else parts
    bottom, *across = source.origin or (0.0, 0.0, 0.0)
    depth, side = whole.volume_shape[0], whole.voxel_size[0]
    middle = depth // 2 if height is None else min(max(round((height - bottom) / side), 0), depth - 1)
    if isinstance(whole, Measurement):
        part, first = excerpt(whole, middle, slices)
        if part is whole:
            return source
    else:
        slices += 2 * whole.reach
        if slices >= depth:
            return source
        first = min(max(middle - slices // 2, 0), depth - slices)
        require_memory(whole.peak_bytes(slices, 1), f"Tuning on {slices} slices", "Bin or crop the data.")
        part = whole.read([range(first, first + slices)])
    return SliceSource(part, source, (bottom + first * side, *across))


def source_of(layer: Any) -> DataSource | None:
    source = None if layer is None else layer.metadata.get(SOURCE)
    return source if isinstance(source, DataSource) else None
