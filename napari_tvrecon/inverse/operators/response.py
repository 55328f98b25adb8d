"""A model of AAᵀ for a circular scan, in closed form, with which a solver can even out its steps."""

from typing import NamedTuple

import numpy as np

from ..geometry import Arc, Geometry
from ._projection import Grid

_TERMS = 4
_COARSEST = 0.4  # cycles across the volume, below which the response rises no further
_SHORTEST_ARC = 10  # degrees; views nearer together than this are as good as one


class Response(NamedTuple):
    """Data along a detector row come back from AAᵀ about as from  own·δᵢⱼ + Σₖ sharedₖ·decayₖ^|i − j|.

    Fine detail is seen by one view alone, which is the first term. All views share the coarse shapes, whose
    response falls as 1/frequency; a few exponentials of very different lengths add up to that.
    """

    own: float
    shared: np.ndarray
    decay: np.ndarray
    norm_squared: float  # about ‖A‖²
    margin: float  # by about this factor, AAᵀ may exceed the model
    coverage: float  # the part of all directions that the views span
    share: float = 1.0  # and the part of the views that see a voxel

    def spectrum(self, columns: int) -> np.ndarray:
        """The model over ‖A‖², at each `rfft` frequency of a row."""
        cosines = np.cos(2 * np.pi * np.fft.rfftfreq(columns))[:, None]
        terms = self.shared * (1 - self.decay**2) / (1 - 2 * self.decay * cosines + self.decay**2)
        return np.minimum((self.own + terms.sum(axis=1)) / self.norm_squared, 1)


def response(geometry: Geometry, angles_deg: np.ndarray, grid: Grid) -> Response:
    height, pixel = geometry.pixel_at_axis
    thickness, *sides = grid.voxel_size
    extents = np.multiply(*grid)
    width = extents[1:].max()
    # The ray through the axis, cut off where it would run into a corner.
    chords = 1 / np.maximum((np.abs(geometry.direction) / extents).max(axis=1), 1 / width)
    # The lengths of one view's rays in a voxel add up to this.
    density = np.prod(sides) / pixel * np.clip(thickness / height, 1, geometry.rows)
    seen = Arc(angles_deg)
    arc = seen.span * len(seen.angles) / max(len(seen.angles) - 1, 1)  # with a mean step for each view
    coverage = min(max(arc, _SHORTEST_ARC), 180) / 180
    share = geometry.share_seeing
    crossover = share * geometry.views / (np.pi * coverage)  # the cycles at which both terms are equal
    coarsest = _COARSEST / coverage
    cycles = np.geomspace(coarsest, max(min(crossover, width / pixel / 2), 8 * coarsest), _TERMS)
    heights = density * width * crossover / cycles * np.log(cycles[1] / cycles[0]) * 2 / np.pi
    heights[[0, -1]] *= 1.2  # for the terms that the series lacks at its ends
    decay = np.exp(-2 * np.pi * cycles * pixel / width)
    return Response(
        own=float(chords.max() * max(density, max(sides))),
        shared=heights * (1 - decay) / (1 + decay),
        decay=decay,
        norm_squared=float(share * chords.sum() * density),
        margin=2.0 if arc > 190 and geometry.is_divergent else 1.4,  # opposite views share some rays
        coverage=coverage,
        share=share,
    )
