"""Counts as a share of the open beam: (counts − dark) / (flat − dark)."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....common.progress import steps
from ...io import Frames
from ..block import Block, Filter
from ..cache import cached
from ..chain import blocks, selection
from .averaging import mean_frame
from .references import flat_positions, reference_frames, series
from .storage import how_stored, restore

# A pixel is dead if its response to the open beam is below this share of its neighbours'.
DEAD_RESPONSE = 0.05
REFERENCE_ZINGERS = "zingers in flats and darks"
_FEW_ROWS = 32  # means of no more rows are kept for the next plan or preview


class FlatField(Filter):
    _pixels: tuple[bytes, bytes] | None = None  # the rows and columns that `_held` is for
    _held: dict[float | str, np.ndarray]  # the dark, and the responses at the last two times

    @property
    def is_on(self) -> bool:
        has_references = self.scan.flats is not None or self.scan.darks is not None
        return self.settings.values == "counts" and self.settings.use_flats and has_references

    def apply(self, block: Block) -> None:
        if (pixels := (block.rows.tobytes(), block.columns.tobytes())) != self._pixels:
            self._pixels = pixels
            self._held = {}
        if self.scan.darks is not None:
            block.values -= self._dark(block)
        if self.scan.flats is None:
            return
        times = list(self._series)
        if len(times) == 1:
            block.values /= self._response(block, times[0])
            return
        places = np.interp(block.views + 0.5, times, np.arange(len(times)))
        for view, place in zip(block.values, places.tolist(), strict=True):
            earlier = min(int(place), len(times) - 2)
            before, after = (self._response(block, time) for time in times[earlier : earlier + 2])
            view /= before + np.float32(place - earlier) * (after - before)

    @cached_property
    def _series(self) -> dict[float, np.ndarray]:
        positions = flat_positions(self.scan, self.settings) if self.settings.interpolate_flats else None
        return series(positions, self._stack("flats").shape[0], self.settings.skip_flats)

    def _dark(self, block: Block) -> np.ndarray:
        if "dark" not in self._held:
            (used,) = series(None, self._stack("darks").shape[0], self.settings.skip_darks).values()
            self._held["dark"] = self._mean("darks", used, block)
        return self._held["dark"]

    def _response(self, block: Block, time: float) -> np.ndarray:
        """Flat − dark, and NaN at dead pixels."""
        if time not in self._held:
            for outdated in [key for key in self._held if key != "dark"][:-1]:
                del self._held[outdated]
            response = self._mean("flats", self._series[time], block)
            if self.scan.darks is not None:
                response -= self._dark(block)
            self._held[time] = _without_dead_pixels(response)
        return self._held[time]

    def _stack(self, kind: str) -> Frames:
        return reference_frames(self.scan, self.settings, kind)

    def _mean(self, kind: str, used: np.ndarray, block: Block) -> np.ndarray:
        frames, settings, sift = self._stack(kind), self.settings, self.settings.zingers != 0
        shape = len(block.rows), frames.shape[2]

        def read() -> Iterator[np.ndarray]:
            for part in steps(list(blocks(len(used), 2 * shape[0] * shape[1])), f"Averaging the {kind}"):
                first, last = used[part][[0, -1]]
                for frame in frames.read(slice(first, last + 1), selection(block.rows))[used[part] - first]:
                    yield restore(frame.astype(float), frames.dtype, settings)

        if len(block.rows) > _FEW_ROWS:
            mean, hit = mean_frame(read(), shape, sift)
        else:
            key = kind, used.tobytes(), block.rows.tobytes(), how_stored(settings), sift
            mean, hit = cached(
                self.scan, "mean frames", key, lambda: mean_frame(read(), shape, sift), room=16
            )
        block.count(REFERENCE_ZINGERS, hit[None, :, block.columns])
        return mean[:, block.columns]


def _without_dead_pixels(response: np.ndarray) -> np.ndarray:
    padded = np.pad(np.nan_to_num(response), ((0, 0), (4, 4)), mode="reflect")
    for part in steps(list(blocks(len(response), 8 * response.shape[1])), "Looking for dead pixels"):
        usual = np.median(sliding_window_view(padded[part], 9, axis=1), axis=2)
        response[part][~(response[part] > DEAD_RESPONSE * np.maximum(usual, 0))] = np.nan
    return response
