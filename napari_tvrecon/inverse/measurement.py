"""Data ready to reconstruct, with all that is known about how it was measured."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..common import checks
from .geometry import Geometry
from .operators import Operator, Projector


class Detector(NamedTuple):
    """What it takes to hold measured readings against a model of their detector."""

    is_signed: bool = False  # the object may be negative
    is_clipped: bool = False  # the brightest readings are saturated
    photon: float = 0.0  # in an image that counts photons: what one of them reads
    usual: float = 0.0  # and the reading that gets weight 1


@dataclass(frozen=True, eq=False)
class Flaws:
    """What the model of the detector has found, and taken out of a scan's data and weights."""

    offsets: np.ndarray  # (row, column): what each pixel read too much
    levels: np.ndarray  # (view,): likewise for each view
    rejected: np.ndarray  # booleans like the data: the readings that fit nothing, and have lost their weight
    is_uneven: bool = False  # rays that fit far worse than the others have lost some of theirs

    def taken_from(self, data: np.ndarray) -> np.ndarray:
        mended = data - self.offsets
        mended -= self.levels[:, None, None]
        return mended


@dataclass(frozen=True, eq=False)
class Measurement:
    """What a simulation or a prepared scan hands to the solvers. Plain data, so it can be stored."""

    data: np.ndarray
    model: Geometry | Operator  # what turns a volume into data
    volume_shape: tuple[int, ...]
    voxel_size: tuple[float, ...]  # one side per axis of the volume
    unit: str | None = None  # of all lengths, such as "mm"; None for pixels
    weights: np.ndarray | None = None
    truth: np.ndarray | None = None
    noise_sigma: float | None = None  # root-mean-square noise per datum, where it is known
    support: np.ndarray | None = None  # where the object may be, as booleans that broadcast to the volume
    # Where the first voxel's middle lies. For a scan, 0 is that of the plain grid of all its pixels, so that
    # binned, cropped and padded volumes line up.
    origin: tuple[float, ...] | None = None
    kept: tuple[int, int] | None = None  # the slices that were asked for; the others only serve their solve
    kept_across: tuple[tuple[int, int], ...] | None = None  # of a region, likewise in y and x
    detector: Detector | None = None  # None unless measured readings are yet to be held against it
    flaws: Flaws | None = None  # those that have been taken out

    @classmethod
    def of(cls, operator: Operator, data: ArrayLike, **known: Any) -> Self:
        """The data of a blur, the identity or a matrix. `known` are the other fields, such as `unit`."""
        values = checks.shaped("The data", checks.floats("The data", data), operator.data_shape)
        return cls(values, operator, operator.volume_shape, operator.voxel_size, **known)

    @property
    def geometry(self) -> Geometry | None:
        """Where the rays go, if this is a scan."""
        return None if isinstance(self.model, Operator) else self.model

    @property
    def is_region(self) -> bool:
        """Whether this is a box in a larger object, whose shadow has been taken out of the data."""
        return self.kept_across is not None

    @property
    def kept_spans(self) -> tuple[tuple[int, int], ...]:
        """Along the first axes, as far as any is trimmed."""
        return () if self.kept is None else (self.kept, *(self.kept_across or ()))

    def trimmed(self, volume: np.ndarray) -> np.ndarray:
        """The part of a volume that was asked for."""
        return volume[tuple(slice(*span) for span in self.kept_spans)] if self.kept else volume

    @cached_property
    def operator(self) -> Operator:
        if isinstance(self.model, Operator):
            return self.model
        return Projector(self.model, self.volume_shape, voxel_size=self.voxel_size)


def relative_error(volume: np.ndarray, truth: np.ndarray) -> float:
    # Not np.linalg.norm: the threads of BLAS would spin on the cores that the solver needs.
    miss, truth = (volume - truth).ravel(), truth.ravel()
    return float(np.sqrt(np.einsum("i,i", miss, miss) / (np.einsum("i,i", truth, truth) or 1)))
