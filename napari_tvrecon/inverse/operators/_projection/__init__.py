"""The ways to compute a projection. All give the same numbers; the geometry decides which is fastest."""

from typing import Protocol

import numpy as np

from ...geometry import Geometry
from .cone import ConeColumns
from .free import FreeRays
from .rays import Grid
from .sheets import Sheets
from .slices import SharedSlices
from .steep import SteepColumns
from .stored import StoredLengths
from .upright import UprightRays

__all__ = ["Grid", "Method", "fastest_method"]


class Method(Protocol):
    """Works on flattened arrays, and overwrites `out`."""

    def forward(self, volume: np.ndarray, out: np.ndarray) -> None: ...

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None: ...


def fastest_method(geometry: Geometry, grid: Grid, *, may_store: bool) -> Method:
    if UprightRays.exist(geometry, grid):
        rays = UprightRays(geometry, grid)
        for tuned in (SharedSlices, SteepColumns, ConeColumns):
            if tuned.suits(rays):
                return tuned(rays, grid)
    if Sheets.suits(geometry, grid):
        return Sheets(geometry, grid)
    if may_store and StoredLengths.suits(geometry, grid):
        return StoredLengths(geometry, grid)
    return FreeRays(geometry, grid)
