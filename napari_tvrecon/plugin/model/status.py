"""What a run is doing, in words. The window writes the tolerance as ε, since fonts misplace the bar of ε̄."""

from ...common.notes import counted
from ...common.progress import duration
from ...job.events import Ending, Iterate
from .activity import unless_compiling
from .run import Phase, Run
from .tasks import for_window

_WORTH_TELLING = 2.0  # seconds; a shorter wait, or iteration, needs no forecast


def progress(run: Run) -> float:
    """From 0 to 1: of the solve since the settings last changed, or of the phase that comes before it."""
    if run.frame is None or (run.active and run.job.is_settling):
        return (run.playback.status and run.playback.status.fraction) or 0.0
    return 1.0 if run.frame.state.converged else run.frame.state.progress


def describe(run: Run) -> str:
    if run.error is not None:
        known = isinstance(run.error, ValueError | OSError)
        return for_window(run.error) if known else f"Failed with {type(run.error).__name__}: {run.error}"
    if run.phase is Phase.STOPPING:
        return "Stopping…"
    if run.active and (run.frame is None or (run.job.is_settling and run.playback.status)):
        return unless_compiling(_setting_up(run))
    if run.frame is None:
        rough = "" if run.volume is None else " The picture is only a first look."
        return f"Stopped before the first iteration.{rough}"
    if run.phase is Phase.ENDED:
        return f"{_ending(run, run.frame)}\n{_numbers(run, run.frame)}"
    if run.phase is Phase.PAUSED:
        return f"Paused at iteration {run.frame.state.iteration}\n{_numbers(run, run.frame)}"
    return unless_compiling(f"{_iterating(run, run.frame)}\n{_numbers(run, run.frame)}")


def _setting_up(run: Run) -> str:
    search = run.job.search
    doing = run.playback.status or run.playback.doing or "Setting up"
    if search is None or search.is_done:
        return f"{doing}…"
    return f"{run.playback.status or 'Choosing α'}…\nTrying α = {search.alpha:.3g}"


def _ending(run: Run, frame: Iterate) -> str:
    count, verdict = frame.state.iteration, run.job.verdict
    reasons = {Ending.CONVERGED: "Converged", Ending.LIMIT: "Limit reached"}
    reason = reasons.get(run.job.ending or Ending.STOPPED, "Stopped")
    if verdict is not None and verdict.failed:
        reason = "No usable result"
    elif verdict is not None and verdict.notes:
        reason += ", with a warning,"
    return f"{reason} after {counted(count, 'iteration')}, {frame.state.seconds:.1f} s"


def _iterating(run: Run, frame: Iterate) -> str:
    state, left = frame.state, run.seconds_left()
    text = f"Iteration {state.iteration} · {100 * state.progress:.0f} % done"
    return text + (f" · about {duration(left)} left" if left and left > _WORTH_TELLING else "")


def _numbers(run: Run, frame: Iterate) -> str:
    state, settings, errors = frame.state, frame.leg.settings, run.job.record.errors
    each = max(state.seconds, 1e-9) / state.iteration
    if run.phase is Phase.RUNNING and run.playback.status is not None and each > _WORTH_TELLING:
        return f"{run.playback.status._replace(fraction=None)}…"
    numbers = [] if run.phase is Phase.RUNNING else [f"α {settings.alpha:.3g}"]
    if settings.tol is not None:
        numbers = [f"‖G‖ {state.gradient_map_norm:.3g}, ε {settings.tol:.3g}"]
    if errors:
        numbers.append(f"{100 * errors[state.iteration - 1]:.1f} % off the truth")
    if run.phase is Phase.RUNNING:
        numbers.append(f"{1 / each:.3g} iterations/s" if each <= 1 else f"{each:.1f} s an iteration")
    return " · ".join(numbers)
