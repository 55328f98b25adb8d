"""A block of frames, and the steps that change one."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ...common.notes import Note
from ...settings import PrepareSettings
from ..io import Scan


@dataclass(eq=False)
class Block:
    """Some pixels of some views, on their way from readings to line integrals."""

    values: np.ndarray  # float32 (view, row, column)
    views: np.ndarray  # the file's number for each view, ascending
    rows: np.ndarray  # likewise; they follow each other, except in a survey's sample
    columns: np.ndarray
    wanted: np.ndarray  # the rows that later steps need; the others are only there as neighbours
    weights: np.ndarray | None = None  # float32 like the values; None if all are 1
    kept: np.ndarray | None = None  # the rows that come out at the end, if not all
    tally: Counter[str] = field(default_factory=Counter)  # shared by all blocks of one reading

    def count(self, what: str, pixels: np.ndarray) -> None:
        """Add the pixels of a mask to the tally, but for those in rows that are only neighbours."""
        counted = slice(None) if self.kept is None else np.isin(self.rows, self.kept)
        self.tally[what] += int(np.count_nonzero(pixels[:, counted]))

    def distrust(self, where: np.ndarray) -> None:
        """Give weight zero to the pixels of a mask, or to the views of a mask of views."""
        if self.weights is None:
            self.weights = np.ones_like(self.values)
        self.weights[where] = 0


class Filter:
    """`apply` must give a pixel the same number whichever views and rows are in the block with it.

    So whatever it needs to know of the whole scan has to be in the settings.
    """

    switches: tuple[str, ...] = ()  # the settings of which any turns it on; without such, it is always on
    resamples = False  # it moves pixels, so it gets all columns, and a survey's sample is not given to it
    needs_all_views = False  # it gets one block of all views, which is cropped and binned already

    def __init__(self, scan: Scan, settings: PrepareSettings, detector: tuple[int, ...]) -> None:
        self.scan, self.settings, self.detector = scan, settings, detector

    @property
    def is_on(self) -> bool:
        """Whether `apply` has anything to do."""
        return not self.switches or any(getattr(self.settings, name) for name in self.switches)

    @property
    def reach(self) -> int:
        """How many rows above and below a pixel `apply` looks at."""
        return 0

    def apply(self, block: Block) -> None:
        """Change the block. Its arrays may be replaced, and rows that are not `wanted` may be dropped."""

    def report(self, tally: Counter[str]) -> Note | None:
        """What `apply` has met with in all blocks. It replaces any earlier note on the same setting."""
        return None
