"""The data term ½ Σ wᵢ(Ax − b)ᵢ², and what follows from it alone."""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks, memory
from ...common.progress import phase
from ...compute.buffers import BufferPool
from . import _vectors, krylov
from ._row_filter import filter_rows

MOST_STRETCH = 0.9  # of AAᵀ over its model S along a step; beyond 1, the steps would grow
_NOISE_VIEWS, _ROUGH_VIEWS = 5, 11
_ROUGH_GAIN = 60  # a step this many times 1/‖A‖² resolves about as much as five CGLS iterations


class DataTerm:
    """Below, A and b stand for √w·A and √w·b."""

    def __init__(self, operator: Any, data: ArrayLike, weights: ArrayLike | None) -> None:
        if not (hasattr(operator, "forward") and hasattr(operator, "adjoint")):
            raise ValueError(
                f"The operator, a {type(operator).__name__}, needs forward() and adjoint() methods. "
                "Wrap a matrix in MatrixOperator."
            )
        values = checks.floats("The data", data)
        values = checks.shaped("The data", values, tuple(getattr(operator, "data_shape", values.shape)))
        shape = getattr(operator, "volume_shape", None) or np.shape(operator.adjoint(np.zeros_like(values)))
        shape = checks.shape("The operator's volume", shape)
        self._bind(operator, shape, values, None)
        self.require_memory(is_lean=self.response is not None)
        roots = None if weights is None else _root_weights(weights, values)
        if roots is not None:
            values = np.where(roots > 0, values, 0) * roots
        values = checks.finite("The data", values, "Repair them, or give them weight zero.")
        self._bind(operator, shape, values, roots)

    def _bind(
        self, operator: Any, shape: tuple[int, ...], data: np.ndarray, roots: np.ndarray | None
    ) -> None:
        self.operator, self.data, self.root_weights = operator, data, roots
        self.volume_shape, self.dtype = shape, data.dtype
        self.response: Any = getattr(operator, "response", None)  # only a circular scan has one
        self._forward, self._adjoint = _with_out(operator.forward), _with_out(operator.adjoint)
        self._weighted = BufferPool(data.shape, self.dtype)
        self._value_scale = 0.0
        self.spare_start: list[np.ndarray] = []

    def require_memory(self, is_lean: bool) -> None:
        needed = memory.solve_bytes(self.volume_shape, self.data.shape, self.dtype, is_lean=is_lean)
        job = f"Reconstructing {' × '.join(map(str, self.volume_shape))} voxels"
        memory.require_memory(needed - self.data.nbytes, job)

    def forward(self, x: np.ndarray, out: np.ndarray) -> np.ndarray:
        self._forward(x, out)
        if self.root_weights is not None:
            out *= self.root_weights
        return out

    def residual(self, x: np.ndarray, out: np.ndarray) -> np.ndarray:
        _vectors.add_scaled(out, self.forward(x, out), -1, self.data)
        return out

    def adjoint(self, y: np.ndarray, out: np.ndarray) -> np.ndarray:
        if self.root_weights is not None:
            y = np.multiply(y, self.root_weights, out=self._weighted.take())
        self._adjoint(y, out)
        return out

    def new_volume(self) -> np.ndarray:
        return np.zeros(self.volume_shape, self.dtype)

    @cached_property
    def data_norm(self) -> float:
        return math.sqrt(_vectors.dot(self.data, self.data))

    def unweighted(self) -> tuple[np.ndarray, np.ndarray]:
        """b, which is zero where it has no weight, and a fresh array of w."""
        roots = self.root_weights
        if roots is None:
            return self.data, np.ones_like(self.data)
        return np.divide(self.data, roots, out=np.zeros_like(self.data), where=roots > 0), np.square(roots)

    def of_views(self, views: np.ndarray, operator: Any = None) -> Self:
        """The part of a scan's data term that these views make up. `operator` is theirs, if it is at hand."""
        part = object.__new__(type(self))
        roots = None if self.root_weights is None else self.root_weights[views]
        part._bind(operator or self.operator.select_views(views), self.volume_shape, self.data[views], roots)
        return part

    def share_of(self, whole: Self) -> float:
        return self.data.size * self.mean_weight / (whole.data.size * whole.mean_weight)

    @property
    def openness(self) -> float:
        """About what part of the voxels a scan's data are too few to determine."""
        return max(1 - self.data.size * self.response.coverage / math.prod(self.volume_shape), 0.0)

    def filter(self, values: np.ndarray, step: float) -> float:
        """Overwrite data e with δ = (I + step·S)⁻¹e, where S models a scan's AAᵀ. Returns step·δᵀSδ."""
        own, shared, decay = self.response.own, self.response.shared, self.response.decay
        return filter_rows(values, self.root_weights, step * own, step * shared, decay)

    @cached_property
    def mean_weight(self) -> float:
        if self.root_weights is None:
            return 1.0
        roots = np.ascontiguousarray(self.root_weights)
        return _vectors.dot(roots, roots) / roots.size

    @cached_property
    def signal_weight(self) -> float:
        """The geometric mean of w where the energy of b lies, times the share of the data that have any."""
        if self.root_weights is None:
            return 1.0
        roots, data = _vectors.sample(np.ascontiguousarray(self.root_weights)), _vectors.sample(self.data)
        used = roots > 0
        if not (energy := np.square(data[used] / roots[used], dtype=float)).any():
            return self.mean_weight
        return float(used.mean() * np.exp(2 * np.average(np.log(roots[used]), weights=energy)))

    @cached_property
    def norm_squared(self) -> float:
        """‖A‖², to 1 %. Solvers raise it if they meet more."""
        return krylov.norm_squared(self.forward, self.adjoint, self.volume_shape, self.data)

    @property
    def rough_norm_squared(self) -> float:
        """‖A‖², as far as it can be known at little cost."""
        return self.norm_squared if self.response is None else self.response.norm_squared * self.mean_weight

    @cached_property
    def noise_pull(self) -> float:
        """What noise of size 1 in every datum adds to the gradient at a typical voxel."""
        part = self if self.response is None else self.sample(_NOISE_VIEWS)
        noise = np.random.default_rng(0).standard_normal(part.data.shape, np.float32)
        pull = part.adjoint(noise.astype(self.dtype, copy=False), self.new_volume())
        return math.sqrt(_vectors.dot(pull, pull) / pull.size / part.share_of(self))

    def least_squares(self) -> np.ndarray:
        """Five CGLS iterations from zero."""
        with suppress(IndexError):
            return self.spare_start.pop()
        x = krylov.least_squares(self.forward, self.adjoint, self.volume_shape, self.data)
        if self.response is None:
            self._value_scale = _spread(x)
        return x

    def value_scale(self, *, keep_start: bool = False) -> float:
        """The range of values to expect in the volume. `keep_start` saves the work for the next solve."""
        if not self._value_scale and self.response is None:
            rough = self.least_squares()
            self.spare_start.extend([rough] * keep_start)
        elif not self._value_scale:
            self._value_scale = _spread(self._rough_volume())
        return self._value_scale

    def _rough_volume(self) -> np.ndarray:
        """A smooth filtered back-projection of some of a scan's views."""
        with phase("Setting up"):
            part = self.sample(max(_ROUGH_VIEWS, len(self.data) // _ROUGH_VIEWS))
            step = _ROUGH_GAIN / part.rough_norm_squared
            filtered = step * part.data
            part.filter(filtered, step)
            volume = part.adjoint(filtered, self.new_volume())
        if not _vectors.dot(volume, volume):
            _ = self.norm_squared  # refuses a scan whose rays all miss the volume
        return volume

    def sample(self, count: int) -> Self:
        """About this many of the views that carry weight, evenly spread."""
        views = self.operator.views_by_angle()
        if self.root_weights is not None:
            views = views[self.root_weights.max(axis=tuple(range(1, self.data.ndim)))[views] > 0]
        count = min(count, len(views)) - 1 | 1  # odd, so that a full turn gives no opposite views
        return self.of_views(views[(2 * np.arange(count) + 1) * len(views) // (2 * count)])


def _spread(volume: np.ndarray) -> float:
    """The range of its values, outliers aside; never zero."""
    low, high = np.percentile(_vectors.sample(volume), [0.1, 99.9])
    return max(float(high - low), 1e-3 * float(max(volume.max(), -volume.min()))) or 1.0


def _root_weights(weights: ArrayLike, data: np.ndarray) -> np.ndarray:
    values = checks.finite("The weights", checks.floats("The weights", weights, data.dtype))
    if values.size == data.size:
        values = checks.shaped("The array of weights", values, data.shape)
    if values.min() < 0 or values.max() == 0:
        raise ValueError("The weights must be zero or more, and not all zero.")
    try:
        return np.broadcast_to(np.sqrt(values), data.shape)
    except ValueError:
        raise ValueError(
            f"The weights have shape {values.shape}, but the data has shape {data.shape}."
        ) from None


def _with_out(product: Callable[..., Any]) -> Callable[[np.ndarray, np.ndarray], Any]:
    """Adapt `forward` or `adjoint`, which in a user's operator may not take `out`."""
    if "out" in inspect.signature(product).parameters:
        return lambda given, out: product(given, out=out)
    return lambda given, out: np.copyto(out, np.reshape(product(given), out.shape))
