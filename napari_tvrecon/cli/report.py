"""Messages and the progress bar. All go to standard error."""

from __future__ import annotations

import codecs
import math
import sys
from collections.abc import Generator, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from ..solvers import State
    from ..tuning.progress import Progress

Outcome = TypeVar("Outcome")

_SPELLED = str.maketrans(
    {"α": "alpha", "τ": "tau", "ε": "epsilon", "\u0304": "", "σ": "sigma", "μ": "mu", "φ": "phi"}
    | {"₀": "0", "−": "-", "‖": "|", "×": "x", "°": " deg", "µ": "u", "Å": "A"}
)


def spell_out_missing_signs() -> None:
    """For a legacy code page, which is what Windows writes to a log file."""

    def spelled(error: Any) -> tuple[str, int]:
        text = error.object[error.start : error.end].translate(_SPELLED)
        return text.encode("ascii", "backslashreplace").decode(), error.end

    codecs.register_error("tvrecon", spelled)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="tvrecon")


def say(message: str) -> None:
    print(" ".join(message.splitlines()), file=sys.stderr)


def progress_bar(quiet: bool, total: float | None = None, **options: Any) -> Any:
    """Without a `total` it shows only the time."""
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar}| " * (total is not None) + "{elapsed}{postfix}"
    interval = 0.1 if sys.stderr.isatty() else 10  # a log file gets a line now and then
    return tqdm(total=total, bar_format=layout, disable=quiet, mininterval=interval, miniters=0, **options)


def watch(job: Generator[Progress, None, Outcome], quiet: bool) -> Outcome:
    """Run a job of unknown length, saying what it is doing."""
    with progress_bar(quiet, leave=False) as bar:
        while True:
            try:
                bar.set_postfix_str(str(next(job)), refresh=False)
            except StopIteration as end:
                return end.value
            bar.update()


def with_progress(
    states: Iterable[State], tol: float, max_iter: int, quiet: bool
) -> Generator[State, None, None]:
    """Pass the states on, showing how near the run is to whichever of its two ends comes first."""
    with progress_bar(quiet, 1.0) as bar:
        first = 0.0
        for state in states:
            norm = state.gradient_map_norm
            first = max(first, norm)
            done = 1.0 if state.converged else state.iteration / max_iter
            if 0 < tol < norm:
                done = max(done, math.log(first / norm) / math.log(first / tol))
            bar.set_postfix_str(f"iteration {state.iteration}, |G| {norm:.2e}, goal {tol:.2e}", refresh=False)
            bar.update(max(0.0, min(done, 1.0) - bar.n))
            yield state
