"""Running a solver."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks
from .auto import auto
from .fista import fista
from .gp import gp
from .gpbb import gpbb
from .nesterov import nesterov
from .objective import Objective, Steps
from .problem import Problem
from .prox import Prox
from .state import History, Result, State
from .stopping import DEFAULT_WITHIN, Settled, SmallGradient
from .upn import upn, upn0

DEFAULT_MAX_ITER = 2000
# φ need not fall at every primal–dual step. Past this much of its lowest, the volume before is shown again.
_LEAP = 1.2


class Solver(NamedTuple):
    label: str
    summary: str
    steps: Callable[..., Steps]  # goes on for ever; it is left at the first step with ‖G‖ ≤ ε̄


SOLVERS = {
    "auto": Solver("Automatic", "The fastest: primal–dual steps for a circular scan, else FISTA.", auto),
    "fista": Solver("FISTA", "Proximal FISTA. Needs few projections, and also takes τ = 0.", fista),
    "upn": Solver("UPN", "The paper's method: Nesterov's, finding μ and L as it goes.", upn),
    "upn0": Solver("UPN₀", "UPN with μ = 0. Slower near the end.", upn0),
    "gpbb": Solver("GPBB", "Gradient steps of Barzilai–Borwein length. Quick when α/τ is small.", gpbb),
    "gp": Solver("GP", "Plain gradient projection. The slowest; a baseline.", gp),
    "nesterov": Solver("Nesterov", "Nesterov's method for a given μ and L.", nesterov),
}


def iterate(
    problem: Problem,
    solver: str = "auto",
    *,
    tol: float | None = None,
    max_iter: int = DEFAULT_MAX_ITER,
    x0: ArrayLike | None = None,
    mu: float | None = None,
    lipschitz: float | None = None,
    within: float = DEFAULT_WITHIN,
) -> Iterator[State]:
    """Yield the state after each iteration. Its volume is read-only, and may be kept.

    Parameters
    ----------
    problem
        What to minimise.
    solver
        "auto", "fista", "upn", "upn0", "gpbb", "gp" or "nesterov".
    tol
        ε̄: the run ends when the norm of the gradient map is at most this. None ends it when the
        part of the volume that the scan measures has settled.
    max_iter
        The most iterations.
    x0
        The start, which is clipped to the bounds. None takes five CGLS iterations, which "auto" does without
        on a circular scan. Any start is safe, and the result for a nearby α or for like data saves time.
    mu, lipschitz
        μ and L for "nesterov". None stands for 0 and for ‖A‖² + α‖D‖²/τ.
        For "upn" they are the first guesses μ̄ and L̄, and None stands for those of the paper's authors.
    within
        Without `tol`, how near to the minimiser the run should end, as a part of that volume's norm.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> problem = tv.Problem(tv.Identity((1, 2)), [[0.0, 1.0]], alpha=0.1, tau=0)
    >>> [state.iteration for state in tv.iterate(problem, tol=0, max_iter=1)]
    [1]
    """
    check_run(solver, tol, max_iter)
    steps = SOLVERS[solver].steps
    if steps is auto and problem.term.response is None:
        steps = fista
    if problem.tau == 0 and problem.alpha > 0 and steps not in (auto, fista):
        raise ValueError(f"{SOLVERS[solver].label} needs τ > 0. Raise τ, or use the solver 'auto'.")
    if steps is nesterov:
        mu, lipschitz = mu or 0.0, problem.lipschitz if lipschitz is None else lipschitz
    if steps in (nesterov, upn):
        mu = None if mu is None else checks.non_negative("μ (mu)", mu)
        L = None if lipschitz is None else checks.positive("L (lipschitz)", lipschitz)
        if mu and L and mu > L:
            raise ValueError(f"μ ({mu:g}) cannot be larger than L ({L:g}).")
        steps = partial(steps, mu=mu, L=L)
    if steps is not auto:  # the problem has made sure only of what the leanest solver needs
        problem.term.require_memory(is_lean=False)
    if x0 is not None:
        x0 = checks.finite("x0", checks.shaped("x0", checks.floats("x0", x0), problem.volume_shape))
    within = checks.positive("within", within)
    return _states(problem, steps, None if tol is None else float(tol), within, max_iter, x0)


def solve(
    problem: Problem,
    solver: str = "auto",
    *,
    tol: float | None = None,
    max_iter: int = DEFAULT_MAX_ITER,
    x0: ArrayLike | None = None,
    mu: float | None = None,
    lipschitz: float | None = None,
    within: float = DEFAULT_WITHIN,
) -> Result:
    """Run a solver to its end.

    Parameters
    ----------
    problem, solver, tol, max_iter, x0, mu, lipschitz, within
        As for `iterate`.

    Returns
    -------
    Result
        With `volume`, `objective`, `iterations`, `converged` and `history`.

    Examples
    --------
    TV shortens a step by α on each side.

    >>> import napari_tvrecon as tv
    >>> problem = tv.Problem(tv.Identity((1, 2)), [[0.0, 1.0]], alpha=0.1, tau=0)
    >>> tv.solve(problem, tol=1e-6).volume.round(3)
    array([[0.1, 0.9]])
    """
    history = History()
    for state in iterate(
        problem, solver, tol=tol, max_iter=max_iter, x0=x0, mu=mu, lipschitz=lipschitz, within=within
    ):
        history.append(state)
    return Result(state.volume.copy(), state.objective, state.iteration, state.converged, history)


def check_run(solver: str, tol: float | None, max_iter: int) -> None:
    if solver not in SOLVERS:
        raise ValueError(f"There is no solver {solver!r}. Choose from {', '.join(SOLVERS)}.")
    if tol is not None:
        checks.non_negative("ε̄ (tol)", tol)
    checks.count("max_iter", max_iter)


def _states(
    problem: Problem,
    solver: Callable[..., Steps],
    tol: float | None,
    within: float,
    max_iter: int,
    x0: np.ndarray | None,
) -> Iterator[State]:
    resumed, seconds, progress, prox = time.perf_counter(), 0.0, 0.0, None
    if solver is auto:
        phi = Objective(problem, problem.term.rough_norm_squared)
        steps = auto(phi, x0, tol or 0.0, prox := Prox(phi))
    else:
        phi = Objective(problem, problem.term.norm_squared)
        steps = solver(phi, phi.start(x0), tol or 0.0)
    goal = Settled(phi, prox, within, x0 is not None) if tol is None else SmallGradient(tol)
    del x0, prox
    lowest = math.inf
    for iteration in range(1, max_iter + 1):
        step = next(steps)
        if not math.isfinite(sum(phi.terms(step.point))):
            raise ValueError(
                f"The objective is no longer finite at iteration {iteration}. Either L is too small, "
                f"the operator's adjoint does not match it, or the values overflow {problem.dtype}."
            )
        goal.observe(step)
        if step.is_estimate and iteration == max_iter:
            steps.close()  # frees the solver's arrays
            phi.make_exact(step.point)
        terms = phi.terms(step.point)
        if goal.is_met or not step.is_estimate or sum(terms) <= _LEAP * lowest:
            x, (data_term, tv_term), is_exact = step.point.x, terms, step.point.is_exact
        elif iteration == max_iter:
            step = step._replace(point=phi.at(x))
            (data_term, tv_term), is_exact = phi.terms(step.point), True
        if step.is_estimate and tol is not None and problem.tau and iteration == max_iter:
            # How far from ε̄ the run has really ended.
            step = step._replace(gradient_map_norm=phi.gradient_map_norm(step.point))
            goal.update(step.gradient_map_norm)
        lowest, progress = (
            min(lowest, data_term + tv_term),
            max(progress, goal.progress, iteration / max_iter),
        )
        volume = x.view()
        volume.flags.writeable = False
        seconds += time.perf_counter() - resumed
        state = State(
            volume=volume,
            iteration=iteration,
            objective=data_term + tv_term,
            data_term=data_term,
            tv_term=tv_term,
            gradient_map_norm=step.gradient_map_norm,
            lipschitz=step.lipschitz,
            mu=step.mu,
            restarted=step.restarted,
            forward_projections=phi.forward_projections,
            adjoint_projections=phi.adjoint_projections,
            seconds=seconds,
            converged=goal.is_met,
            progress=progress,
            is_estimate=not is_exact,
        )
        del step  # so that the solver can reuse its arrays
        yield state
        if state.converged:
            return
        resumed = time.perf_counter()
