"""What a run is doing, in words. The window writes the tolerance as ε, since fonts misplace the bar of ε̄."""

import math
from typing import Any

from numba.core import event

from .loop import Ending
from .run import Phase, Run


class _Compilations(event.Listener):
    """Counts the functions that Numba is compiling, in any thread. Loading from its cache is not counted."""

    under_way = 0

    def on_start(self, _: Any) -> None:
        self.under_way += 1

    def on_end(self, _: Any) -> None:
        self.under_way = max(self.under_way - 1, 0)


_compilations = _Compilations()
event.register("numba:compile", _compilations)


def activity(otherwise: str) -> str:
    """What a busy worker should be said to be doing."""
    return "Compiling for this computer. This happens only once…" if _compilations.under_way else otherwise


def progress(run: Run) -> float:
    """How far ‖G‖ has fallen towards ε since the settings last changed, from 0 to 1 on a log scale."""
    if run.frame is None:
        return 0.0
    state, leg = run.frame.state, run.frame.leg
    if state.converged:
        return 1.0
    norms = run.loop.record.history.gradient_map_norm[leg.start : state.iteration]
    first, least, tol = norms[0], norms.min(), leg.settings.tol
    if not tol or not tol < least <= first:
        return (state.iteration - leg.start) / leg.settings.max_iter
    return math.log(first / least) / math.log(first / tol)


def describe(run: Run) -> str:
    if run.error is not None:
        known = isinstance(run.error, ValueError | OSError)
        return str(run.error) if known else f"Failed with {type(run.error).__name__}: {run.error}"
    if run.phase is Phase.STOPPING:
        return "Stopping…"
    if run.frame is None:
        if run.phase is Phase.ENDED:
            return "Stopped before the first iteration."
        return activity("Reading and preparing the scan…" if run.measurement is None else "Setting up…")

    state = run.frame.state
    count, seconds = state.iteration, max(state.seconds, 1e-9)
    errors = run.loop.record.errors
    numbers = f"‖G‖ {state.gradient_map_norm:.3g}, ε {run.frame.leg.settings.tol:.3g}"
    if errors:
        numbers += f" · error {errors[count - 1]:.1%}"
    if run.phase is Phase.ENDED:
        reasons = {Ending.CONVERGED: "Converged", Ending.LIMIT: "Limit reached"}
        reason = reasons.get(run.loop.ending or Ending.STOPPED, "Stopped")
        return f"{reason} after {count} iteration{'s' * (count != 1)}, {seconds:.1f} s\n{numbers}"
    if run.phase is Phase.PAUSED:
        return f"Paused at iteration {count} · {progress(run):.0%} done\n{numbers}"
    speed = f"{count / seconds:.3g} per second" if count >= seconds else f"{seconds / count:.1f} s each"
    return activity(f"Iteration {count} · {progress(run):.0%} done · {speed}\n{numbers}")
