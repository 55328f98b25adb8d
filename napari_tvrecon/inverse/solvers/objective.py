"""φ during one run. Points remember their projections, so solvers can be written as if these were free."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...compute.buffers import BufferPool
from . import _vectors
from .problem import Problem

# Residuals are trusted to this part of ‖b‖, which covers operators that work in float32.
_RESIDUAL_ROUNDING = 1e-5
_BEST_FIT = 1e-3  # of ‖b‖; a closer fit is worth no more, or exact data would never be done with


@dataclass(eq=False)
class Point:
    """A volume, with whatever has been computed at it so far."""

    x: np.ndarray
    residual: np.ndarray  # Ax − b
    data_gradient: np.ndarray | None = None  # Aᵀ(Ax − b)
    gradient: np.ndarray | None = None
    tv: float | None = None
    is_exact: bool = True  # or else only the residual's norm counts, and is an estimate

    def move_to(self, x: np.ndarray) -> None:
        """In place. The residual stays as an estimate."""
        np.copyto(self.x, x)
        self.data_gradient = self.gradient = self.tv = None
        self.is_exact = False


class Trial(NamedTuple):
    """The outcome of a projected gradient step from some y."""

    x: np.ndarray
    gradient_map_norm: float  # at y
    slope: float  # ∇φ(y)ᵀ(x − y)


class Step(NamedTuple):
    """What a solver yields after each iteration."""

    point: Point
    gradient_map_norm: float
    lipschitz: float
    mu: float = math.nan
    restarted: bool = False
    is_estimate: bool = False  # whether the norm only stands in for ‖G‖


Steps = Generator[Step, None, None]


class Objective:
    def __init__(self, problem: Problem, norm_squared: float) -> None:
        self.problem, self.alpha, self.tv, self.box = problem, problem.alpha, problem._tv, problem._box
        self.term = problem.term
        self.norm_squared = norm_squared
        self.lipschitz = norm_squared + problem.tv_lipschitz
        _require_representable(problem, norm_squared)
        self.volumes = BufferPool(problem.volume_shape, problem.dtype)
        self.residuals = BufferPool(self.term.data.shape, problem.dtype)
        self.forward_projections = self.adjoint_projections = 0

    def start(self, x0: np.ndarray | None) -> Point:
        x = self.clipped(self.problem.start() if x0 is None else x0)
        self.term.spare_start.clear()
        return self.at(x)

    def clipped(self, x: np.ndarray) -> np.ndarray:
        out = self.volumes.take()
        np.clip(x.ravel(), *self.box, out=out.ravel())
        return out

    def zero(self) -> Point:
        """The one point that takes no projection. It may lie outside the bounds."""
        return Point(self.volumes.zeros(), np.negative(self.term.data, out=self.residuals.take()))

    def at(self, x: np.ndarray, tv: float | None = None) -> Point:
        self.forward_projections += 1
        return Point(x, self.term.residual(x, self.residuals.take()), tv=tv)

    def make_exact(self, point: Point) -> Point:
        if not point.is_exact:
            self.forward_projections += 1
            room = point.residual if point.residual.shape == self.term.data.shape else self.residuals.take()
            point.residual, point.is_exact = self.term.residual(point.x, room), True
        return point

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        self.adjoint_projections += 1
        return self.term.adjoint(data, self.volumes.take())

    def terms(self, point: Point) -> tuple[float, float]:
        """The data term and the TV term, whose sum is φ."""
        if point.tv is None:
            point.tv = self.tv.value(point.x)
        return _vectors.dot(point.residual, point.residual) / 2, self.alpha * point.tv

    def as_part(self, gain: float, point: Point) -> float:
        """A gain over φ."""
        value = sum(self.terms(point)) + (_BEST_FIT * self.term.data_norm) ** 2 / 2
        return gain / value if value else 0.0

    def data_gradient(self, point: Point) -> np.ndarray:
        if point.data_gradient is None:
            point.data_gradient = self.adjoint(point.residual)
        return point.data_gradient

    def gradient(self, point: Point) -> np.ndarray:
        if self.alpha == 0:
            return self.data_gradient(point)
        if point.gradient is None:
            base, point.gradient = self.data_gradient(point), self.volumes.take()
            point.tv = self.tv.add_gradient(point.gradient, base, self.alpha, point.x, self.volumes.take())
        return point.gradient

    def extrapolate(self, new: Point, old: Point, beta: float) -> Point:
        """new + β(new − old). A is linear, so this needs no projection."""
        new.gradient = old.gradient = None  # no solver steps from these again
        x, residual, data_gradient = self.volumes.take(), self.residuals.take(), self.volumes.take()
        _vectors.extrapolate(x, new.x, old.x, beta)
        _vectors.extrapolate(residual, new.residual, old.residual, beta)
        _vectors.extrapolate(data_gradient, self.data_gradient(new), self.data_gradient(old), beta)
        return Point(x, residual, data_gradient)

    def descend(self, y: Point, length: float) -> Trial:
        """P(y − length·∇φ(y))."""
        gradient, x = self.gradient(y), self.volumes.take()
        squares, slope = _vectors.projected_step(x, y.x, gradient, length, self.box)
        return Trial(x, math.sqrt(squares), slope)

    def gradient_map_norm(self, x: Point, L: float | None = None) -> float:
        """‖G_L(x)‖. None stands for the L of φ, the strictest that a solver could use."""
        return self.descend(x, 1 / (L or self.lipschitz)).gradient_map_norm

    def curvature(self, x: Point | np.ndarray, y: Point) -> tuple[float, float]:
        """M(x, y) of formula (32), or 0 if x = y; and ‖x − y‖².

        For a bare volume x, the data term's part is bounded by ‖A‖², which saves a projection.
        """
        volume = x.x if isinstance(x, Point) else x
        distance = _vectors.squared_distance(volume, y.x)
        if distance == 0:
            return 0.0, 0.0
        of_data = self.data_curvature(x, y, distance) if isinstance(x, Point) else self.norm_squared
        if self.alpha == 0:
            return of_data, distance
        # No true value passes ‖D‖²/τ, so neither can rounding drive L to infinity.
        of_tv = min(2 * self.tv.above_tangent(volume, y.x) / distance, self.tv.norm_squared / self.tv.tau)
        return of_data + self.alpha * of_tv, distance

    def data_curvature(self, x: Point, y: Point, distance: float) -> float:
        """‖A(x − y)‖² over `distance`, which is ‖x − y‖². Corrects too low an estimate of ‖A‖²."""
        change = _vectors.squared_distance(x.residual, y.residual)
        if change > self.norm_squared * distance:
            rounding = _RESIDUAL_ROUNDING * (
                self.term.data_norm + math.sqrt(_vectors.dot(x.residual, x.residual))
            )
            certain = max(math.sqrt(change) - rounding, 0) ** 2
            self.norm_squared = max(self.norm_squared, certain / distance)
        return min(change / distance, self.norm_squared)


def _require_representable(problem: Problem, norm_squared: float) -> None:
    """The TV kernels square differences of voxels, and τ, in working precision."""
    typical = problem.term.data_norm / math.sqrt(norm_squared * math.prod(problem.volume_shape))
    if problem.dtype == np.float32 and typical and not 1e-14 < typical < 1e16:
        raise ValueError(
            f"The volume's values would be about {typical:.0e}, which is too extreme for float32. "
            "Use another unit, or give the data as float64."
        )
