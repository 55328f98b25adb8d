"""The X-ray transform of a voxel grid."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..geometry import ConeBeam, Geometry
from ._projection import Grid, Method, fastest_method
from .base import Operator


class Projector(Operator):
    """Line integrals by exact ray–voxel lengths, and their exact transpose.

    The volume is (z, y, x) or (y, x), centred on the origin. `voxel_size` is one length or one per axis, in
    the unit of the geometry. A ray along a voxel face counts once, for the voxel with the higher index.

    Examples
    --------
    >>> from napari_tvrecon import ParallelBeam
    >>> Projector(ParallelBeam([0, 90], 2), (3, 2)).forward(np.ones((3, 2)))[0]
    array([3., 3.])
    """

    def __init__(
        self, geometry: Geometry, volume_shape: Sequence[int], *, voxel_size: float | Sequence[float] = 1
    ) -> None:
        super().__init__(volume_shape, voxel_size)
        if not isinstance(geometry, Geometry):
            raise ValueError(f"geometry must be a ParallelBeam or a ConeBeam, not {type(geometry).__name__}.")
        self.geometry = geometry
        self.data_shape = geometry.data_shape
        if len(self.volume_shape) == 2 and geometry.rows > 1:
            raise ValueError(
                f"A 2D image is seen by one detector row, but the geometry has {geometry.rows}. "
                "Give the volume a z axis, or the detector one row."
            )
        self._grid = Grid.of(self.volume_shape, self.voxel_size)
        if isinstance(geometry, ConeBeam):
            _require_source_outside(geometry, self._grid)

    @cached_property
    def _method(self) -> Method:
        return fastest_method(self.geometry, self._grid)

    @cached_property
    def row_response(self) -> np.ndarray | None:
        """A model of AAᵀ/‖A‖² at each `rfft` frequency of a detector row; None for free directions.

        All views share the coarse shapes, whose response falls as 1/frequency. Fine detail is seen by one.
        """
        if self.geometry.angles_deg is None:
            return None
        pixel = self.geometry.pixel_size[1] / getattr(self.geometry, "magnification", 1)
        cycles = np.fft.rfftfreq(self.geometry.columns, pixel) * np.multiply(*self._grid)[1:].max()
        return np.minimum(1 / self.geometry.views + 1 / np.maximum(np.pi * cycles, 1), 1)

    def _forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        self._method.forward(volume.ravel(), out.ravel())

    def _adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        self._method.adjoint(data.ravel(), out.ravel())


def _require_source_outside(geometry: ConeBeam, grid: Grid) -> None:
    reach = (np.abs(geometry.direction) @ np.multiply(grid.shape, grid.voxel_size)).max() / 2
    if geometry.source_origin < reach:
        raise ValueError(
            f"The volume reaches {reach:g} from the axis, past the source at {geometry.source_origin:g}. "
            "Check that source_origin and the voxel size share one unit, or use a smaller volume."
        )
