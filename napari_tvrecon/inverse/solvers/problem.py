"""The optimisation problem."""

import copy
import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks
from . import defaults
from ._vectors import Box
from .data_term import DataTerm
from .huber import HuberTV

BOUNDARIES = ("neumann", "periodic")
_TAU = 1e-3  # of the range of values
Bounds = tuple[ArrayLike | None, ArrayLike | None]


class Problem:
    """Minimise φ(x) = ½ Σ wᵢ(Ax − b)ᵢ² + α Σⱼ Φτ(Dⱼx) within bounds.

    Dⱼx holds the forward differences at voxel j, and Φτ(z) is ‖z‖ − τ/2 for ‖z‖ ≥ τ and ‖z‖²/(2τ) below.

    Parameters
    ----------
    operator
        A: any object with `forward` and `adjoint`.
    data
        b. float64 data is solved in float64, and any other in float32.
    alpha
        The strength of the TV term. None derives it from the noise in the data.
    tau
        Steps smaller than τ are smoothed rather than kept sharp. None derives it from the data.
    bounds
        (lower, upper), each a number, an array that broadcasts to the volume, or None.
    boundary
        "neumann" takes no differences across the edge of the volume, and "periodic" wraps around.
    weights
        w. A datum of weight zero is ignored, and may be NaN.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> projector = tv.Projector(tv.ParallelBeam(range(0, 180, 15), 32), (32, 32))
    >>> data = projector.forward(tv.shepp_logan((32, 32)))
    >>> tv.Problem(projector, data, alpha=0.1, bounds=(0, None)).replace(alpha=0.2).alpha
    0.2
    """

    def __init__(
        self,
        operator: Any,
        data: ArrayLike,
        *,
        alpha: float | None,
        tau: float | None = None,
        bounds: Bounds = (None, None),
        boundary: str = "neumann",
        weights: ArrayLike | None = None,
    ) -> None:
        self.operator = operator
        self.term = DataTerm(operator, data, weights)
        self.volume_shape, self.dtype = self.term.volume_shape, self.term.dtype
        self._choose(alpha=alpha, tau=tau, bounds=bounds, boundary=boundary)

    def _choose(self, *, alpha: float | None, tau: float | None, bounds: Bounds, boundary: str) -> None:
        check_choices(alpha, tau, boundary)
        self._box = box(bounds, self.volume_shape, self.dtype)
        self.bounds, self.boundary = bounds, boundary
        is_image = self.term.data.shape == self.volume_shape and not hasattr(self.operator, "geometry")
        self.alpha = defaults.default_alpha(self.term, is_image) if alpha is None else float(alpha)
        self.tau = _TAU * self.term.value_scale(keep_start=True) if tau is None else float(tau)
        voxel_size = checks.sizes(
            "voxel_size", getattr(self.operator, "voxel_size", 1), len(self.volume_shape)
        )
        self._tv = HuberTV(self.volume_shape, voxel_size, self.tau, boundary == "periodic")

    def replace(self, **changes: Any) -> Self:
        """This problem with another `alpha`, `tau`, `bounds` or `boundary`. Cheap to make."""
        other = copy.copy(self)
        kept: dict[str, Any] = {
            "alpha": self.alpha,
            "tau": self.tau,
            "bounds": self.bounds,
            "boundary": self.boundary,
        }
        other._choose(**(kept | changes))
        return other

    @property
    def default_tol(self) -> float:
        """An ε̄ that suits the data: a small part of the pull α of the TV term."""
        return max(0.02 * self.alpha * math.sqrt(math.prod(self.volume_shape)), self.rounding_tol)

    @property
    def rounding_tol(self) -> float:
        """A ‖G‖ that is a millionth of the data's pull, and about the least that float32 can tell."""
        return 1e-6 * math.sqrt(self.term.rough_norm_squared) * self.term.data_norm

    @property
    def value_scale(self) -> float:
        """The range of values to expect in the volume."""
        return self.term.value_scale()

    @property
    def lipschitz(self) -> float:
        """L = ‖A‖² + α‖D‖²/τ."""
        return self.term.norm_squared + self.tv_lipschitz

    @property
    def tv_lipschitz(self) -> float:
        if self.alpha == 0:
            return 0.0
        return self.alpha * self._tv.norm_squared / self.tau if self.tau else math.inf

    def start(self) -> np.ndarray:
        """The paper's x₀: five CGLS iterations from zero, clipped to the bounds."""
        x = self.term.least_squares()
        np.clip(x.ravel(), *self._box, out=x.ravel())
        return x


def check_choices(alpha: float | None, tau: float | None, boundary: str) -> None:
    for name, value in (("α (alpha)", alpha), ("τ (tau)", tau)):
        if value is not None:
            checks.non_negative(name, value)
    if boundary not in BOUNDARIES:
        raise ValueError(f"boundary must be 'neumann' or 'periodic', not {boundary!r}.")


def box(bounds: Bounds, shape: tuple[int, ...], dtype: np.dtype) -> Box:
    if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
        raise ValueError(f"bounds must be a pair (lower, upper), not {bounds!r}.")
    lower = _bound("The lower bound", bounds[0], -np.inf, shape, dtype)
    upper = _bound("The upper bound", bounds[1], np.inf, shape, dtype)
    crossed = np.flatnonzero(lower > upper)
    if crossed.size:
        low, high = lower[crossed[0] % lower.size], upper[crossed[0] % upper.size]
        raise ValueError(
            f"The bounds are crossed: the lower bound {low:g} is above the upper bound {high:g}."
        )
    return lower, upper


def _bound(
    name: str, bound: ArrayLike | None, unbounded: float, shape: tuple[int, ...], dtype: np.dtype
) -> np.ndarray:
    values = checks.floats(name, unbounded if bound is None else bound, dtype)
    if np.isnan(values).any() or (values == -unbounded).any():
        raise ValueError(f"{name} is NaN or {-unbounded}. Use None for no bound.")
    try:
        return (values if values.size == 1 else np.broadcast_to(values, shape)).flatten()
    except ValueError:
        raise ValueError(f"{name} has shape {values.shape}, but the volume has shape {shape}.") from None
