"""The first iterations on a circular scan: primal–dual steps (Chambolle–Pock) with a ramp filter.

A projector damps fine detail, so gradient steps short enough for the coarse shapes take long to sharpen it.
Filtering a dual variable y, which tends to Ax − b, evens this out and allows steps t far beyond 1/‖A‖²::

    y ← y + Σ(1 + Σ)⁻¹(2r − r_old − y),   x ← prox(x − tAᵀy),   where r = Ax − b and t‖AᵀΣA‖ ≤ 1

The problem stays the same. There are few of these steps, so convergence rests on the solver that follows.
"""

import math
from collections.abc import Generator

import numpy as np
import scipy  # loads scipy.fft on first use; in float32 it is several times as fast as NumPy's

from ._vectors import add_scaled, squared_distance
from .objective import Objective, Point, Step
from .prox import Prox

_ITERATIONS = 20
# αt as a part of the range of values. Longer steps save projections, but cost more sweeps in the prox.
_SMOOTHING = 0.025
_LEAST_GAIN, _MOST_GAIN = 4, 200  # of t‖A‖²
_BATCH_VALUES = 2**18


def opening(phi: Objective, prox: Prox, x: Point) -> Generator[Step, None, Point]:
    """Returns the last iterate: at once if the operator gives no `row_response`, or too little is to gain."""
    response = getattr(phi.problem.operator, "row_response", None)
    if response is None or phi.alpha == 0:
        return x
    gain = min(_SMOOTHING * phi.problem.value_scale / phi.alpha * phi.norm_squared, _MOST_GAIN)
    if gain < _LEAST_GAIN:
        return x
    t, margin = gain / phi.norm_squared, 1.5
    y, old_residual = _first_dual(phi, x), x.residual
    for _ in range(_ITERATIONS):
        _ascend(y, x.residual, old_residual, 1 / (1 + margin * gain * response))
        old_x, old_residual, v = x.x, x.residual, phi.adjoint(y)
        del x
        add_scaled(v, old_x, -t, v)
        x = phi.at(prox(v, 1 / t, old_x))
        if distance := squared_distance(x.x, old_x):
            # The response is only a model of AAᵀ, so check it along the step just taken.
            stretch = _filtered_square(x.residual, old_residual, 1 / response) / (phi.norm_squared * distance)
            margin = max(margin, 1.1 * stretch)
        norm = None if phi.tv.tau else _subgradient_norm(phi, x, v, t)
        del old_x, v
        yield Step(x, phi.gradient_map_norm(x) if norm is None else norm, 1 / t)
    return x


def _subgradient_norm(phi: Objective, x: Point, v: np.ndarray, t: float) -> float:
    """Stands in for ‖G‖ where τ = 0: (v − x)/t is a subgradient of the TV term and the box. Overwrites v."""
    add_scaled(v, v, -1, x.x)
    return math.sqrt(add_scaled(v, phi.data_gradient(x), 1 / t, v))


def _first_dual(phi: Objective, x: Point) -> np.ndarray:
    """The residual is the right y near a minimiser. Far from one, the long step would magnify it."""
    pull = phi.descend(
        Point(x.x, x.residual, gradient=phi.data_gradient(x)), 1 / phi.norm_squared
    ).gradient_map_norm
    is_near = pull <= phi.alpha * math.sqrt(phi.tv.norm_squared * x.x.size)  # no TV term pulls back harder
    return x.residual.copy() if is_near else np.zeros_like(x.residual)


def _batches(*arrays: np.ndarray) -> Generator[list[np.ndarray], None, None]:
    views = max(1, _BATCH_VALUES // arrays[0][0].size)
    for first in range(0, len(arrays[0]), views):
        yield [array[first : first + views] for array in arrays]


def _ascend(dual: np.ndarray, residual: np.ndarray, old_residual: np.ndarray, factors: np.ndarray) -> None:
    for y, new, old in _batches(dual, residual, old_residual):
        y += scipy.fft.irfft(scipy.fft.rfft(2 * new - old - y) * factors.astype(y.dtype), y.shape[-1])


def _filtered_square(residual: np.ndarray, old_residual: np.ndarray, factors: np.ndarray) -> float:
    """dᵀFd, for the difference d of the residuals and the filter F."""
    counted = factors * np.where(2 * np.arange(len(factors)) % residual.shape[-1], 2, 1)  # for ±frequency
    spectra = (scipy.fft.rfft(new - old) for new, old in _batches(residual, old_residual))
    return sum(float((np.abs(spectrum) ** 2 * counted).sum()) for spectrum in spectra) / residual.shape[-1]
