"""A job's events as text, and its ending as an exit status."""

import time
from contextlib import closing
from pathlib import Path

from ..common.notes import Note, counted
from ..common.progress import Forecast, Status
from ..job.batch import TABLE, Batch, Outcome
from ..job.events import Iterate, SeriesProgress, SlabProgress
from ..job.job import Job
from ..job.result import Reconstruction
from ..job.saving import Leg, run_file
from ..job.sources import ScanInput
from ..job.tuning.overview import estimate, is_long
from ..scan.io.errors import sides
from .interrupts import DOUBTFUL, INTERRUPTED, stopping_on_signals
from .report import say, show, tell


def follow(job: Job) -> int:
    began, forecast, result = time.monotonic(), _forecast(job), None
    # A second signal ends the work at once, but not the writing that comes after it.
    with (
        stopping_on_signals(job.stop, may_insist=lambda: job.ending is None),
        closing(job.events()) as events,
    ):
        for event in events:
            if forecast and not isinstance(event, Note | Status):
                tell(forecast)
                forecast = None
            match event:
                case Note():
                    say(event) if job.has_failed else tell(event)
                case Status():
                    show(event)
                case Leg(settings=settings):
                    tell(f"Solving with alpha {settings.alpha:.4g} and tau {settings.tau:.4g}.")
                    began, pace = time.monotonic(), Forecast()
                case Iterate(state=state):
                    left = pace.left(time.monotonic() - began, state.progress)
                    show(Status(f"Iteration {state.iteration}", state.progress, left), lasting=True)
                case SlabProgress() if event.slabs:
                    show(Status(str(event), event.finished / event.slabs), lasting=True)
                case SeriesProgress():
                    show(Status(str(event), event.finished / event.frames), lasting=True)
                case Reconstruction():
                    result = event
    if result is None:
        _say_how_to_carry_on(job)
        return INTERRUPTED
    if job.iterate is not None:
        state = job.iterate.state
        tell(f"{_ending(job)} after {counted(state.iteration, 'iteration')} in {state.seconds:.1f} s.")
    tell(wrote(job.path, result.volume.shape, result.voxel_size[-1], result.unit))
    return DOUBTFUL if job.has_failed else 0


def follow_batch(batch: Batch) -> int:
    outcomes: list[Outcome] = []

    def announce() -> None:
        if (done := len(outcomes)) < len(batch.scans):
            tell(f"Scan {done + 1} of {len(batch.scans)}: {batch.scans[done]}")

    announce()
    for outcome in batch.outcomes(follow):
        outcomes.append(outcome)
        if outcome.verdict == "unfinished":
            say("To carry on with all scans, run this command again, without `overwrite`.")
            return INTERRUPTED
        if outcome.verdict == "error":
            say(f"tvrecon: error: {outcome.scan}: {outcome.remarks}")
        elif outcome.skipped:
            tell("It is done already.")
        announce()
    rows = [("Output", "Verdict", "Alpha", "Centre"), *(outcome.cells for outcome in outcomes)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        tell("  ".join(map(str.ljust, row, widths)).rstrip())
    tell(f"The table, with each scan's notes, is {batch.folder / TABLE}.")
    verdicts = {outcome.verdict for outcome in outcomes}
    return 1 if "error" in verdicts else DOUBTFUL if "failed" in verdicts else 0


def wrote(path: Path | None, shape: tuple[int, ...], side: float, unit: str | None) -> str:
    if path is not None and path.suffix.lower() in run_file.SUFFIXES:
        return f"Wrote the run file {path}."
    # Without a unit, the size of a voxel says nothing.
    return f"Wrote {path}: {sides(shape)} voxels{f' of {side:.4g} {unit}' if unit else ''}."


def _forecast(job: Job) -> str | None:
    if job.is_fbp or job.iterate is not None:
        return None
    if (whole := job.source.ready) is not None and is_long(whole):
        return f'This will take {estimate(whole)}. For an overview, use `bin="auto"`.'
    parts = job.source.slab_input if whole is None else None
    if isinstance(parts, ScanInput) and is_long(parts.plan):
        return f"In one piece on this machine, it would take {estimate(parts.plan)}."
    return None


def _ending(job: Job) -> str:
    if job.limit is not None:
        return f"Stopped short of the tolerance, at the limit (`{job.limit}`),"
    return "Ended with doubts" if job.verdict and job.verdict.notes else "Converged"


def _say_how_to_carry_on(job: Job) -> None:
    if job.output is None:
        again = "without `overwrite`" if job.overwrite else "again"
        say(f"tvrecon: interrupted. Finished slabs are kept; to carry on, run this command {again}.")
    elif (kept := job.output.checkpoints.iteration) is None:
        say("tvrecon: interrupted.")
    else:
        say(f"tvrecon: interrupted. Iteration {kept} is kept. Carry on with:")
        say(job.output.resume_command)
