"""What Krylov methods find out about any operator, at the price of several projections."""

import math
from collections.abc import Callable

import numpy as np

from ...common.progress import phase, steps
from ._vectors import add_scaled, dot

Product = Callable[[np.ndarray, np.ndarray], np.ndarray]  # writes into its second argument, and returns it

_CGLS_ITERATIONS = 5
_NORM_ACCURACY = 0.01
_MOST_LANCZOS_STEPS, _USUAL_LANCZOS_STEPS = 40, 8


def norm_squared(forward: Product, adjoint: Product, shape: tuple[int, ...], data: np.ndarray) -> float:
    """‖A‖² by Lanczos steps, rounded up by their residual."""
    basis = np.random.default_rng(0).random(shape, np.float32).astype(data.dtype, copy=False)
    basis += 1  # for the operators of imaging, the top eigenvector is close to constant
    previous, product, projected = np.zeros_like(basis), np.zeros_like(basis), np.empty_like(data)
    length = math.sqrt(dot(basis, basis))
    tridiagonal = np.zeros((_MOST_LANCZOS_STEPS + 1,) * 2)
    with phase("Setting up the step length", 1) as advance:
        for k in range(_MOST_LANCZOS_STEPS):
            basis /= length
            adjoint(forward(basis, projected), product)
            tridiagonal[k, k] = dot(basis, product)
            if not 0 < tridiagonal[0, 0] < math.inf:
                raise ValueError(
                    "The operator gives only zeros, or values that are not finite. For a scan, check "
                    "that the rays meet the volume: the centre, the pixel size and the voxel size."
                )
            add_scaled(product, product, -length, previous)
            length = math.sqrt(add_scaled(product, product, -tridiagonal[k, k], basis))
            values, vectors = np.linalg.eigh(tridiagonal[: k + 1, : k + 1])
            residual = length * abs(vectors[-1, -1])
            if residual <= _NORM_ACCURACY * values[-1]:
                break
            tridiagonal[k + 1, k] = length
            previous, basis, product = basis, product, previous
            advance((1 - 1 / _USUAL_LANCZOS_STEPS) ** k / _USUAL_LANCZOS_STEPS)  # a part of what is left
    return float(values[-1] + residual)


def least_squares(forward: Product, adjoint: Product, shape: tuple[int, ...], data: np.ndarray) -> np.ndarray:
    """Five CGLS iterations from zero."""
    x, direction, gradient = (np.zeros(shape, data.dtype) for _ in range(3))
    residual, projected = data.copy(), np.empty_like(data)
    previous = first = math.inf
    for k in steps(range(_CGLS_ITERATIONS), "Setting up the start"):
        adjoint(residual, gradient)
        size = dot(gradient, gradient)
        first = first if k else size
        if size <= first * float(np.finfo(data.dtype).eps) ** 2:
            break
        add_scaled(direction, gradient, size / previous, direction)
        forward(direction, projected)
        length, previous = size / dot(projected, projected), size
        add_scaled(x, x, length, direction)
        add_scaled(residual, residual, -length, projected)
    return x
