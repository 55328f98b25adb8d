"""The X-ray transform of a voxel grid."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..geometry import Geometry
from ._projection import Grid, Method, fastest_method
from .base import Operator
from .field import measured_field
from .response import Response, response


class Projector(Operator):
    """Line integrals by exact ray–voxel lengths (`forward`), and their exact transpose (`adjoint`).

    The volume is centred on the origin, but for the geometry's `lift`. A ray along a voxel face counts
    once, for the voxel with the higher index.

    Parameters
    ----------
    geometry : ParallelBeam or ConeBeam
        Where the rays go.
    volume_shape : sequence of int
        (z, y, x), or (y, x) for an image.
    voxel_size : float or sequence of float, optional
        One length, or one per axis, in the unit of the geometry.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> tv.Projector(tv.ParallelBeam([0, 90], 2), (3, 2)).forward(np.ones((3, 2)))[0]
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
        self._may_store = True
        self._grid = Grid.of(self.volume_shape, self.voxel_size)
        _require_source_outside(geometry, self._grid)

    @cached_property
    def _method(self) -> Method:
        return fastest_method(self.geometry, self._grid, may_store=self._may_store)

    @cached_property
    def response(self) -> Response | None:
        """A model of AAᵀ; None for free directions."""
        angles = self.geometry.angles_deg
        return None if angles is None else response(self.geometry, angles, self._grid)

    @cached_property
    def row_response(self) -> np.ndarray | None:
        """A model of AAᵀ/‖A‖² at each `rfft` frequency of a detector row; None for free directions."""
        return None if self.response is None else self.response.spectrum(self.geometry.columns)

    def views_by_angle(self) -> np.ndarray:
        """The indices of the views, in their order along the arc."""
        angles = self.geometry.angles_deg
        return np.arange(self.geometry.views) if angles is None else np.argsort(angles, kind="stable")

    def select_views(self, indices: np.ndarray) -> "Projector":
        part = Projector(self.geometry.select_views(indices), self.volume_shape, voxel_size=self.voxel_size)
        part._may_store = False  # or each of many parts would take the whole budget of weights
        return part

    def measured_field(self) -> np.ndarray:
        """The voxels that the scan measures well, as a mask that broadcasts to the volume. Never empty.

        They are those that every view sees; over a full turn, a view or its opposite. A cone's grid that
        lies about the plane of the source also loses a sixth of its slices at each end.
        """
        field = measured_field(self.geometry, self._grid)
        return field if len(self.volume_shape) == 3 else field[0]

    def _forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        self._method.forward(volume.ravel(), out.ravel())

    def _adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        self._method.adjoint(data.ravel(), out.ravel())


def _require_source_outside(geometry: Geometry, grid: Grid) -> None:
    """Rays are traced as whole lines, so none may meet the volume behind its source."""
    if (source := geometry.vectors.source) is None:
        return
    reaches, distances = np.abs(geometry.direction) @ grid.half_sides, -np.sum(source * geometry.direction, 1)
    view = int(np.argmax(reaches - distances))
    if (distance := distances[view]) < (reach := reaches[view]) * (1 - 1e-12):
        raise ValueError(
            f"The volume reaches {reach:g} from the axis, past the source at {distance:g}. "
            "Check that source_origin and the voxel size share one unit, or use a smaller volume."
        )
