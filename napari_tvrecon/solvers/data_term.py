"""The data term ½ Σ wᵢ(Ax − b)ᵢ², and what follows from it alone."""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, memory
from ..compute.buffers import BufferPool
from . import _vectors

_CGLS_ITERATIONS = 5
_NORM_ACCURACY = 0.01
_MOST_LANCZOS_STEPS = 40


class DataTerm:
    """Below, A and b stand for √w·A and √w·b."""

    def __init__(self, operator: Any, data: ArrayLike, weights: ArrayLike | None) -> None:
        if not (hasattr(operator, "forward") and hasattr(operator, "adjoint")):
            raise ValueError(
                f"The operator, a {type(operator).__name__}, needs `forward` and `adjoint` methods. "
                "Wrap a matrix in MatrixOperator."
            )
        values = checks.floats("The data", data)
        values = checks.shaped("The data", values, tuple(getattr(operator, "data_shape", values.shape)))
        shape = getattr(operator, "volume_shape", None) or np.shape(operator.adjoint(np.zeros_like(values)))
        self.volume_shape, self.dtype = checks.shape("The operator's volume", shape), values.dtype
        memory.require_memory(
            memory.solve_bytes(self.volume_shape, values.shape, self.dtype) - values.nbytes,
            f"Reconstructing {' × '.join(map(str, self.volume_shape))} voxels",
        )
        self.root_weights = None if weights is None else _root_weights(weights, values)
        if self.root_weights is not None:
            values = np.where(self.root_weights > 0, values, 0) * self.root_weights
        self.data = checks.finite("The data", values, "Repair them, or give them weight zero.")
        self._forward, self._adjoint = _with_out(operator.forward), _with_out(operator.adjoint)
        self._weighted = BufferPool(values.shape, self.dtype)
        self._value_scale = 0.0
        self.spare_start: list[np.ndarray] = []

    def forward(self, x: np.ndarray, out: np.ndarray) -> np.ndarray:
        self._forward(x, out)
        if self.root_weights is not None:
            out *= self.root_weights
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

    @cached_property
    def norm_squared(self) -> float:
        """‖A‖² by Lanczos steps, rounded up by their residual. Solvers raise it if they meet more."""
        basis = np.random.default_rng(0).random(self.volume_shape, np.float32).astype(self.dtype, copy=False)
        basis += 1  # for the operators of imaging, the top eigenvector is close to constant
        previous, product, data = self.new_volume(), self.new_volume(), np.empty_like(self.data)
        length = math.sqrt(_vectors.dot(basis, basis))
        tridiagonal = np.zeros((_MOST_LANCZOS_STEPS + 1,) * 2)
        for k in range(_MOST_LANCZOS_STEPS):
            basis /= length
            self.adjoint(self.forward(basis, data), product)
            tridiagonal[k, k] = _vectors.dot(basis, product)
            if not 0 < tridiagonal[0, 0] < math.inf:
                raise ValueError(
                    "The operator gives only zeros, or values that are not finite. For a scan, check "
                    "that the rays meet the volume: the centre, the pixel size and the voxel size."
                )
            _vectors.add_scaled(product, product, -length, previous)
            length = math.sqrt(_vectors.add_scaled(product, product, -tridiagonal[k, k], basis))
            values, vectors = np.linalg.eigh(tridiagonal[: k + 1, : k + 1])
            residual = length * abs(vectors[-1, -1])
            if residual <= _NORM_ACCURACY * values[-1]:
                break
            tridiagonal[k + 1, k] = length
            previous, basis, product = basis, product, previous
        return float(values[-1] + residual)

    def least_squares(self) -> np.ndarray:
        """Five CGLS iterations from zero."""
        with suppress(IndexError):
            return self.spare_start.pop()
        x, direction, gradient = self.new_volume(), self.new_volume(), self.new_volume()
        residual, projected = self.data.copy(), np.empty_like(self.data)
        previous = first = math.inf
        for k in range(_CGLS_ITERATIONS):
            self.adjoint(residual, gradient)
            size = _vectors.dot(gradient, gradient)
            first = first if k else size
            if size <= first * float(np.finfo(self.dtype).eps) ** 2:
                break
            _vectors.add_scaled(direction, gradient, size / previous, direction)
            self.forward(direction, projected)
            length, previous = size / _vectors.dot(projected, projected), size
            _vectors.add_scaled(x, x, length, direction)
            _vectors.add_scaled(residual, residual, -length, projected)
        self._value_scale = _spread(x)
        return x

    def value_scale(self, *, keep_start: bool = False) -> float:
        """The range of values to expect in the volume. `keep_start` saves the work for the next solve."""
        if not self._value_scale:
            rough = self.least_squares()
            self.spare_start.extend([rough] * keep_start)
        return self._value_scale


def _spread(volume: np.ndarray) -> float:
    """The range of its values, outliers aside; never zero."""
    low, high = np.percentile(volume.ravel()[:: 2 * (volume.size // 200_000) + 1], [0.1, 99.9])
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
