"""From the choices that define a solve to its problem and its states."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..inverse.measurement import Measurement
from ..inverse.solvers import Problem, State, iterate
from ..inverse.solvers.problem import box
from ..inverse.solvers.run import check_run
from ..scan.detector.counts import evened
from ..scan.priors import support
from ..scan.priors.upper import find_upper
from ..settings import PrepareSettings, SolveChoices


@dataclass(frozen=True)
class SolveSettings(SolveChoices):
    def __post_init__(self) -> None:
        super().__post_init__()
        check_run(self.solver, self.tol, self.max_iter)
        box(self._given_bounds, (), np.dtype(float))
        if self.support is not None:
            object.__setattr__(self, "support", support.checked(self.support))

    def suited(self, found: PrepareSettings) -> Self:
        """With the defaults that depend on a scan. A cut through the volume adds an error of its own."""
        usual = SolveChoices()
        within = usual.within if found.slices is None else usual.within / 2
        return replace(self, lower=None if found.signed else usual.lower, within=within)

    def limit_reached(self, state: State) -> str | None:
        """The name of the setting that ends a run at this state, whether or not it has converged."""
        if self.time_limit is not None and state.seconds >= self.time_limit:
            return "time_limit"
        return "max_iter" if state.iteration >= self.max_iter else None

    @property
    def is_open(self) -> bool:
        """Whether `tuning.settle` has anything to find."""
        return self.alpha is None or self.upper == "auto" or self.support in support.SEARCHES

    @property
    def _given_bounds(self) -> tuple[float | None, float | None]:
        return self.lower, None if self.upper == "auto" else self.upper

    def problem(self, measurement: Measurement, like: Problem | None = None) -> Problem:
        """Check the data and derive what was left open. This projects, so keep it off the GUI thread.

        An open α gets the quick guess here. `like` is an earlier problem of the same data, to save time.
        """
        mask = support.mask_of(self.support, measurement)
        bounds = support.within(mask, self._given_bounds, np.result_type(measurement.data, np.float32))
        choices: dict[str, Any] = {
            "alpha": None if self.alpha == "quick" else self.alpha,
            "tau": self.tau,
            "bounds": bounds,
            "boundary": self.boundary,
        }
        if like is None:
            problem = Problem(measurement.operator, measurement.data, weights=measurement.weights, **choices)
        else:
            problem = like.replace(**choices)
        if choices["alpha"] is None and (even := evened(problem))[0] is not problem:
            problem = problem.replace(alpha=even[0].replace(alpha=None).alpha * even[1])
        if self.upper == "auto":
            return replace(self, upper=find_upper([problem])[0]).problem(measurement, problem)
        return problem

    def resolved(self, problem: Problem) -> Self:
        """These settings with the derived values written in."""
        return replace(self, alpha=problem.alpha, tau=problem.tau)

    def states(self, problem: Problem, x0: np.ndarray | None = None) -> Iterator[State]:
        return iterate(
            problem,
            self.solver,
            tol=self.tol,
            max_iter=self.max_iter,
            x0=x0,
            mu=self.mu,
            lipschitz=self.lipschitz,
            within=self.within,
        )
