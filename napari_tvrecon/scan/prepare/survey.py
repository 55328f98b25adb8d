"""What a step may look at while it decides: the settings so far, and samples of the scan."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...common.memory import require_memory
from ...common.notes import Level, Note
from ...common.progress import checkpoint, steps
from ...inverse.geometry import Geometry
from ...settings import PrepareSettings
from ..io import Frames, Scan
from ..io.frames import oriented
from .block import Block, Filter
from .cache import Result, cached
from .chain import Chain, apply, blocks
from .filling import fill_in_sample
from .fit.descent import Fit
from .fit.rig import Rig
from .layout import Plan, lay_out, whole_bins, within

SAMPLE_VIEWS = 400  # about one a degree, which no estimate needs more than
SAMPLE_ROWS = 11  # odd, so that the middle row is among them

# These choose what is reconstructed, or act on binned data, so they change nothing that a survey shows.
_BESIDE_THE_POINT: dict[str, Any] = {
    **dict.fromkeys(("rows", "columns", "slices", "region", "voxel_size", "pad", "pad_ends", "signed")),
    **{"bin": 1, "every": 1, "rings": 0, "refine": False},
}


class Readings(NamedTuple):
    """A few rows as they are stored, with every Nth view or every Nth column."""

    stride: int
    some_views: np.ndarray
    some_columns: np.ndarray


class Survey:
    """Its samples are spread over the whole scan, whichever rows and views are to be reconstructed."""

    def __init__(self, scan: Scan, asked: PrepareSettings) -> None:
        self.scan, self.asked, self.settings = scan, asked, asked
        self.notes: list[str] = []
        self.listed_angles = np.empty(0)  # of every view, in degrees, whichever way the sample turned
        self.listed: Geometry | None = None  # of the whole detector, if vectors place the views
        self.rough = Fit(Rig(0, 0))  # from a quick look; until then, it determines nothing
        self.obstructed: tuple[int, ...] = ()  # views that are kept, but that nothing is decided from
        self.earlier: list[type[Filter]] = []  # the filters among the steps so far

    def take(self, step: "Callable[[Survey], None] | type[Filter]") -> None:
        checkpoint()
        if isinstance(step, type):
            self.earlier.append(step)
            return
        with np.errstate(all="ignore"):  # any data may come, and what is wrong with them is told in notes
            step(self)

    def settle(self, **fields: Any) -> None:
        self.settings = replace(self.settings, **fields)

    def note(self, text: str, level: Level = "info", setting: str | None = None) -> None:
        self.notes.append(text if isinstance(text, Note) else Note(text, level, setting))

    def layout(self) -> Plan:
        return lay_out(self.settings, self.listed or self.angles, self.detector, self.notes)

    @property
    def frames(self) -> Frames:
        return oriented(self.scan.frames, self.settings.axes or "vrc")

    @property
    def detector(self) -> tuple[int, ...]:
        return self.frames.shape[1:]

    @property
    def lacks_angles(self) -> bool:
        """Until they are found, `angles` are only those of a half turn."""
        return self.settings.angles is None and self.scan.angles is None and not self.settings.vectors

    @property
    def angles(self) -> np.ndarray:
        return -self.listed_angles if self.settings.reverse else self.listed_angles

    @property
    def turns(self) -> np.ndarray:
        """The angles as far as the stage has turned, if they were listed within one circle."""
        return self.angles if self.settings.pitch else np.unwrap(self.angles, period=360)

    @property
    def good_views(self) -> np.ndarray:
        left_out = (self.settings.skip_views or ()) + self.obstructed
        return np.setdiff1d(np.arange(len(self.listed_angles)), left_out)

    @property
    def rows(self) -> np.ndarray:
        """Those of the samples."""
        return np.unique(np.linspace(0, self.detector[0] - 1, SAMPLE_ROWS).round().astype(int))

    @property
    def columns(self) -> range:
        """Those that are to be reconstructed."""
        return within("columns", self.settings.columns, self.detector[1])

    @property
    def readings(self) -> Readings:
        return cached(self.scan, "readings", self.settings.axes, self._read_rows, room=2)

    @property
    def sample(self) -> Block:
        """Whole rows of some good views, as the earlier steps leave them, but for those that resample."""
        stride, raw, _ = self.readings
        return self._mended(raw, stride, 1)

    @property
    def every_view(self) -> Block:
        """Like the sample, but with all good views. In a long scan it has only some columns instead."""
        stride, _, raw = self.readings
        return self._mended(raw, 1, stride)

    def read(self, views: np.ndarray, rows: range | None = None, bin: int = 1) -> Block:
        """Whole rows through all earlier steps. By default, all rows."""
        rows, row_bin = whole_bins(rows or range(self.detector[0]), bin)
        columns, column_bin = whole_bins(range(self.detector[1]), bin)
        return Chain(self.scan, self.settings, self.earlier).read(views, rows, columns, (row_bin, column_bin))

    def corrected(self, raw: np.ndarray, views: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> Block:
        """Any readings as the earlier steps leave them, but for those that resample."""
        chain = self._in_place()
        block = chain.block_of(raw, views, rows, columns)
        for step in chain.steps:
            apply(step, block)
        fill_in_sample(block, self.scan)
        return block

    def remembered(self, find: Callable[..., Result], *given: Hashable) -> Result:
        """``find(self, *given)``, computed once for this scan and the settings that bear on the samples."""
        is_resampled = any(kind.resamples for kind in self.earlier)
        bearing = self._bearing(center=self.settings.center if is_resampled else None)
        known = (find, given, bearing, self.obstructed, self.listed_angles.tobytes())
        return cached(self.scan, "findings", known, lambda: find(self, *given), room=100)

    def _bearing(self, **fields: Any) -> PrepareSettings:
        return replace(self.settings, **_BESIDE_THE_POINT, **fields)

    def _in_place(self) -> Chain:
        return Chain(self.scan, self.settings, [kind for kind in self.earlier if not kind.resamples])

    def _mended(self, raw: np.ndarray, view_stride: int, column_stride: int) -> Block:
        def mend() -> Block:
            views = np.arange(len(self.listed_angles))[::view_stride]
            good = np.isin(views, self.good_views)
            if not good.any():
                raise ValueError("No view is left to look at. Leave out fewer (`skip_views`).")
            columns = np.arange(self.detector[1])[::column_stride]
            block = self.corrected(raw[good], views[good], self.rows, columns)
            block.values.flags.writeable = False
            return block

        kinds = tuple(map(type, self._in_place().steps))
        key = kinds, self.obstructed, self._bearing(center=None, tilt=None, shifts=None, reverse=None)
        return cached(self.scan, f"sample {view_stride} {column_stride}", key, mend)

    def _read_rows(self) -> Readings:
        frames, rows = self.frames, self.rows
        count, height, width = frames.shape
        pixels = min(count, SAMPLE_VIEWS) * len(rows) * width
        require_memory(64 * pixels, f"A first look at {self.scan.name}", "Check the order of the axes.")
        stride = -(-count // SAMPLE_VIEWS)
        effort = width * (height if frames.unpacked_whole else 4 * len(rows))
        some_views, some_columns = [], []
        for part in steps(list(blocks(count, effort)), "Looking at the scan"):
            raw = frames.read(part, rows)
            some_views.append(raw[-part.start % stride :: stride].copy())
            some_columns.append(raw[:, :, ::stride].copy())
        return Readings(stride, np.concatenate(some_views), np.concatenate(some_columns))
