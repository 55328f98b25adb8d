"""The choices that define a solve. The window and the command line fill in the same object."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .measurement import Measurement
from .solvers import DEFAULT_MAX_ITER, Problem, State, iterate
from .solvers.problem import box, check_choices
from .solvers.run import check_run


@dataclass(frozen=True)
class SolveSettings:
    """None for `alpha`, `tau` or `tol` derives it from the data; None for a bound leaves that side open."""

    solver: str = "auto"
    alpha: float | None = None
    tau: float | None = None
    tol: float | None = None
    lower: float | None = 0.0
    upper: float | None = None
    boundary: str = "neumann"
    max_iter: int = DEFAULT_MAX_ITER
    mu: float | None = None  # for Nesterov, or UPN's first guess
    lipschitz: float | None = None  # for Nesterov, or UPN's first guess

    def __post_init__(self) -> None:
        check_run(self.solver, self.tol, self.max_iter)
        check_choices(self.alpha, self.tau, self.boundary)
        box((self.lower, self.upper), (), np.dtype(float))

    def problem(self, measurement: Measurement) -> Problem:
        """Check the data and derive what was left open. This projects, so keep it off the GUI thread."""
        return Problem(
            measurement.operator,
            measurement.data,
            alpha=self.alpha,
            tau=self.tau,
            bounds=(self.lower, self.upper),
            boundary=self.boundary,
            weights=measurement.weights,
        )

    def resolved(self, problem: Problem) -> Self:
        """These settings with the derived values written in."""
        tol = problem.default_tol if self.tol is None else self.tol
        return replace(self, alpha=problem.alpha, tau=problem.tau, tol=tol)

    def states(self, problem: Problem, x0: np.ndarray | None = None) -> Iterator[State]:
        return iterate(
            problem,
            self.solver,
            tol=self.tol,
            max_iter=self.max_iter,
            x0=x0,
            mu=self.mu,
            lipschitz=self.lipschitz,
        )
