"""Reading frames, a block at a time, through a list of steps."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ...common.notes import Note
from ...common.progress import checkpoint, steps
from ...settings import PrepareSettings
from ..io import Scan
from ..io.frames import oriented
from .block import Block, Filter

BLOCK_PIXELS = 2**22  # 16 MiB as float32, which bounds both the memory and the time between checkpoints


class Chain:
    """Those steps that have something to do with these settings."""

    def __init__(self, scan: Scan, settings: PrepareSettings, kinds: Sequence[type[Filter]]) -> None:
        self.frames = oriented(scan.frames, settings.axes or "vrc")
        made = (kind(scan, settings, self.frames.shape[1:]) for kind in kinds)
        self.steps = [step for step in made if step.is_on]
        self.tally: Counter[str] = Counter()

    def read(self, views: np.ndarray, rows: range, columns: range, bins: tuple[int, int] = (1, 1)) -> Block:
        """These pixels of these views, which must fill whole bins of rows and columns."""
        framewise = [step for step in self.steps if not step.needs_all_views]
        needed = self._rows_needed(framewise, rows)
        across = range(self.frames.shape[2]) if any(step.resamples for step in framewise) else columns
        firsts = np.array(rows[:: bins[0]]), np.array(columns[:: bins[1]])
        values = np.empty((len(views), *map(len, firsts)), np.float32)
        whole = Block(values, views, *firsts, wanted=firsts[0], tally=self.tally)

        for part in steps(list(blocks(len(views), len(needed[0]) * len(across))), "Reading the frames"):
            raw = self.frames.read(selection(views[part]), _slice(needed[0]), _slice(across))
            block = self.block_of(raw, views[part], np.array(needed[0]), np.array(across))
            block.kept = np.array(rows)
            for step, wanted in zip(framewise, needed[1:], strict=True):
                block.wanted = np.array(wanted)
                apply(step, block)
            crop = slice(None), _slice(rows, block.rows[0]), _slice(columns, block.columns[0])
            whole.values[part] = binned(block.values[crop], *bins)
            if block.weights is not None and (block.weights[crop] != 1).any():
                whole.weights = np.ones_like(whole.values) if whole.weights is None else whole.weights
                whole.weights[part] = binned(block.weights[crop], *bins)

        for step in self.steps:
            if step.needs_all_views:
                apply(step, whole)
        return whole

    def block_of(self, raw: np.ndarray, views: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> Block:
        with np.errstate(all="ignore"):
            return Block(raw.astype(np.float32, order="C"), views, rows, columns, rows, tally=self.tally)

    def reports(self) -> list[Note]:
        return [note for step in self.steps if (note := step.report(self.tally))]

    def _rows_needed(self, framewise: list[Filter], rows: range) -> list[range]:
        """The rows that go into each step, and last those that come out."""
        needed = [rows]
        for step in reversed(framewise):
            start, stop = needed[0].start - step.reach, needed[0].stop + step.reach
            needed.insert(0, range(max(start, 0), min(stop, self.frames.shape[1])))
        return needed


def apply(step: Filter, block: Block) -> None:
    checkpoint()
    # Bad readings turn into NaN and infinity on purpose, and are dealt with by a step of their own.
    with np.errstate(all="ignore"):
        step.apply(block)


def blocks(count: int, pixels_each: int) -> Iterator[slice]:
    """Runs of frames that are small enough to work on at once."""
    step = max(1, BLOCK_PIXELS // pixels_each)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def binned(values: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Means over blocks of pixels, summed in a fixed order."""
    if rows == columns == 1:
        return values
    total = np.zeros(values[:, ::rows, ::columns].shape, np.float32)
    for row, column in np.ndindex(rows, columns):
        total += values[:, row::rows, column::columns]
    return total / np.float32(rows * columns)


def _slice(pixels: range, first: int = 0) -> slice:
    return slice(pixels.start - first, pixels.stop - first)


def selection(indices: np.ndarray) -> slice | np.ndarray:
    """A slice if they are evenly spaced, which every format reads faster than a list."""
    gaps = np.unique(np.diff(indices))
    return (
        indices if len(gaps) > 1 else slice(int(indices[0]), int(indices[-1]) + 1, int(gaps.max(initial=1)))
    )
