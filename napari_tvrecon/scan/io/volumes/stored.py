"""A volume as a file is to hold it: as floats, or as whole numbers with a scale and an offset."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ....common import checks, units
from ....common.memory import require_memory
from ....common.notes import Note
from ....common.progress import steps
from ..calibration import Line

_SAMPLE = 2**24  # voxels; over a thousand of them lie in each tail
_TAIL = 1e-4  # the share of voxels at each end that may be outliers
_MARGIN = 0.25  # of the span between the tails, kept on each side, so that the noise's own tails stay
_MANY_CLIPPED = 0.01  # a share of the voxels that shows in a picture


class Stored:
    def __init__(
        self,
        volume: Any,
        voxel_size: Sequence[float],
        unit: str | None,
        name: str,
        dtype: str = "float32",
        limits: tuple[float, float] | None = None,
    ) -> None:
        self._volume, self.unit, self.name, self.dtype = volume, unit, name, np.dtype(dtype)
        self.shape: tuple[int, ...] = volume.shape
        self.sides = (voxel_size[0], *voxel_size)[-3:]  # (z, y, x), also for one slice
        self.line: Line | None = None
        self._clipped = np.zeros(2, int)
        if self.dtype.kind == "u":
            self.limits = low, high = limits or self._robust_limits()
            self.line = low, (high - low) / np.iinfo(self.dtype).max

    def sides_in(self, unit: str) -> tuple[float, ...]:
        """Sides in pixels stay as they are."""
        known = self.unit if self.unit in units.METRES else None
        return tuple(units.convert(side, known, unit) for side in self.sides)

    def slices(self, suffix: str = "") -> Iterator[tuple[str, np.ndarray]]:
        """Each with a name for its file, in an order that sorting by name keeps."""
        digits = max(4, len(str(max(self.shape) - 1)))
        for index, values in self._planes("Writing the slices"):
            yield "slice" + "".join(f"_{at:0{digits}}" for at in index or [0]) + suffix, self._encoded(values)

    def whole(self, *, any_precision: bool = False) -> np.ndarray:
        if self.line is None and isinstance(self._volume, np.ndarray):
            return np.asarray(self._volume, None if any_precision else self.dtype)
        size = math.prod(self.shape) * self.dtype.itemsize
        require_memory(size, "Writing this volume as one file", "Write it to a folder, as slices.")
        whole = np.empty(self.shape, self.dtype)
        for index, values in self._planes("Writing the volume"):
            whole[index] = self._encoded(values)
        return whole

    def note(self) -> Note | None:
        """Once it is written."""
        if self.line is None:
            return None
        (low, high), shares = self.limits, self._clipped / math.prod(self.shape)
        text = (
            f"The values {low:.6g} to {high:.6g} (`range`) are stored as 0 to {np.iinfo(self.dtype).max}, "
            f"so a value is {low:.6g} + {self.line[1]:.6g} × the stored number. "
        )
        clipped = "Of the voxels, {:.3g} % were clipped below and {:.3g} % above.".format(*100 * shares)
        level: Any = "warning" if shares.sum() > _MANY_CLIPPED else "info"
        return Note(text + (clipped if shares.any() else "No voxel was clipped."), level, "range")

    def _planes(self, doing: str) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
        """A volume on disk is read a layer of chunks at a time, so that each is unpacked once."""
        depth = getattr(self._volume, "chunks", (1,))[0]
        for index in steps(list(np.ndindex(self.shape[:-2])), doing):
            if index and not index[0] % depth:
                layer = np.asarray(self._volume[index[0] : index[0] + depth])
            yield index, layer[index[0] % depth, *index[1:]] if index else np.asarray(self._volume)

    def _encoded(self, values: np.ndarray) -> np.ndarray:
        if self.line is None:
            return values.astype(self.dtype, copy=False)
        most = np.iinfo(self.dtype).max
        levels = np.rint((checks.finite("A slice", values).astype(float) - self.line[0]) / self.line[1])
        self._clipped += np.count_nonzero(levels < 0), np.count_nonzero(levels > most)
        return levels.clip(0, most).astype(self.dtype)

    def _robust_limits(self) -> tuple[float, float]:
        """The extremes, unless a few voxels lie far beyond all others."""
        stride = math.ceil(math.sqrt(math.prod(self.shape) / _SAMPLE))
        parts, least, most = [], math.inf, -math.inf
        for _, values in self._planes("Finding the range of values"):
            checks.finite("A slice", values)
            parts.append(values[::stride, ::stride].flatten())
            least, most = min(least, float(values.min())), max(most, float(values.max()))
        sample = np.concatenate(parts)
        # Empty space lies at the lower bound, and must not make outliers of a sparse object.
        filled = sample[sample > least]
        low, high = (
            float(np.quantile(sample, _TAIL)),
            float(np.quantile(filled, 1 - _TAIL)) if filled.size else most,
        )
        margin = _MARGIN * (high - low) or math.inf
        low, high = max(least, low - margin), min(most, high + margin)
        return low, high if high > low else low + max(1, abs(low))


def slice_pattern(suffix: str) -> re.Pattern[str]:
    """The names that `Stored.slices` gives."""
    return re.compile(r"slice(_\d{4,})+" + re.escape(suffix))
