"""From a measurement to a file, as every command goes: check the output, solve with checkpoints, write."""

import argparse
import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..common import checks
from ..common.progress import Stopped
from ..inverse.measurement import Measurement
from ..inverse.solvers import State
from ..job.saving import SavedRun, run_file, shell
from ..job.saving.checkpoints import Checkpoints, checkpoint_of
from ..job.tuning.overview import estimate, is_long
from ..job.verdict import Verdict, judge
from ..scan.io import volumes
from ..scan.io.atomic import OutputError, check_output, remove_leftovers
from ..scan.priors import file_of, read_mask
from . import alpha
from .interrupts import DOUBTFUL, INTERRUPTED, stop_requests
from .report import grid, say, with_progress


class Job:
    """Made before any slow work, so that an output that cannot be written is reported at once."""

    def __init__(
        self, arguments: argparse.Namespace, inputs: Iterable[Path], resumed: Path | None = None
    ) -> None:
        """`resumed` is a run file to carry on. It is an input, unless it is this job's own checkpoint."""
        self.output: Path = arguments.output
        self._overwrite, self._quiet, self._inputs = arguments.overwrite, arguments.quiet, tuple(inputs)
        self._mask = file_of(getattr(arguments, "support", None))
        self._inputs += (self._mask,) if self._mask else ()
        self._seconds = getattr(arguments, "checkpoint_every", None)
        if self._seconds is not None:
            checks.non_negative("--checkpoint-every", self._seconds)
        check_output(self.output, overwrite=self._overwrite, inputs=[*self._inputs, *filter(None, [resumed])])
        self._checkpoint = checkpoint_of(self.output)
        self._is_resumed = (
            resumed is not None and self._checkpoint.exists() and resumed.samefile(self._checkpoint)
        )
        self.writes_run = self.output.suffix.lower() in run_file.SUFFIXES
        if self.writes_run and getattr(arguments, "fbp", False):
            raise OutputError("--fbp makes no run to save. End the output's name in .tif, .mrc or .npy.")
        if not self.writes_run and self.output.suffix.lower() not in volumes.SUFFIXES:
            raise OutputError(
                f"{self.output.name} must end in .tif, .mrc or .npy, or in .tvrun for a run file."
            )

    def tell(self, *lines: str) -> None:
        if not self._quiet:
            for line in lines:
                say(line)

    def solve(self, run: SavedRun, notes: Iterable[str] = ()) -> int:
        """Carry a run on with its `requested` settings, from its start if it has no state, and write it."""
        self._check_room(run)
        self.tell(*notes)
        run = self._with_mask(run)
        if run.state is None and is_long(run.measurement):
            self.tell(f"This will take {estimate(run.measurement)}. For an overview, use --bin auto.")
        settled = alpha.settled(run.requested, run.measurement, self._quiet)
        problem = settled.settings.problem(run.measurement)
        settings = settled.settings.resolved(problem)
        states = settings.states(problem, settled.start if run.volume is None else run.volume)
        del settled
        self.tell(f"Solving with alpha {problem.alpha:.4g} and tau {problem.tau:.4g}.")
        run.record.begin_leg(settings, run.requested)
        checkpoints = Checkpoints(
            self._checkpoint, lambda text: say(f"tvrecon: warning: {text}"), self._seconds
        )
        counted = (run.record.add(state, run.measurement.truth) for state in states)
        has_moved = False
        with stop_requests() as stop:
            try:
                for state in with_progress(counted, settings.max_iter, self._quiet, lambda: stop.requested):
                    run, has_moved = replace(run, state=state), True
                    if stop.requested:
                        raise Stopped
                    if checkpoints.due:
                        checkpoints.write(run)
            except (KeyboardInterrupt, Stopped):
                if not has_moved:
                    raise KeyboardInterrupt from None
                stop.insist = False
                return self._interrupted(run, checkpoints)
            stop.insist = False
            verdict = judge(run.measurement, state.volume) if state.converged else Verdict(0)
            self._tell_ending(state, verdict)
            try:
                self.write(run)
            except OutputError:
                if checkpoints.write(run):
                    say(f"The result is kept in {self._checkpoint}. Write it with tvrecon resume --as-is.")
                raise
        self._checkpoint.unlink(missing_ok=True)
        remove_leftovers(self._checkpoint)
        return DOUBTFUL if verdict.failed and run.measurement.geometry is not None else 0

    def _with_mask(self, run: SavedRun) -> SavedRun:
        """A mask joins the measurement, so that a run file needs no other file."""
        if self._mask is None:
            return run
        measurement = replace(run.measurement, support=read_mask(self._mask, run.measurement.volume_shape))
        requested = replace(run.requested, support=str(self._mask))
        return replace(run, measurement=measurement, requested=requested, inputs=(*run.inputs, self._mask))

    def _tell_ending(self, state: State, verdict: Verdict) -> None:
        ending = "Ended with doubts" if verdict.notes else "Converged"
        if not state.converged:
            ending = "Stopped short of the tolerance, at the limit (--max-iter),"
        self.tell(f"{ending} after {state.iteration} iterations in {state.seconds:.1f} s.")
        for note in verdict.notes if verdict.failed or not self._quiet else ():
            say(note)

    def write(self, run: SavedRun) -> None:
        if self.writes_run:
            run_file.save_run(self.output, run, overwrite=self._overwrite, inputs=self._inputs)
            self.tell(f"Wrote the run file {self.output}.")
        elif run.volume is None:
            raise ValueError(f"{run.name} has not been solved yet, so there is no volume to write.")
        else:
            self.write_volume(run.volume, run.measurement)

    def write_volume(self, volume: np.ndarray, measurement: Measurement) -> None:
        volume = measurement.trimmed(volume)
        voxel_size, unit = measurement.voxel_size[-volume.ndim :], measurement.unit
        volumes.save_volume(
            self.output,
            volume,
            voxel_size=voxel_size,
            unit=unit,
            overwrite=self._overwrite,
            inputs=self._inputs,
        )
        self.tell(f"Wrote {self.output}: {grid(volume.shape, voxel_size[-1], unit)}.")

    def _check_room(self, run: SavedRun) -> None:
        if self._checkpoint.exists() and not (self._is_resumed or self._overwrite):
            raise OutputError(
                f"An unfinished run for {self.output.name} exists. Start afresh with --overwrite, "
                f"or carry it on with: {self._resume_command()}"
            )
        check_output(self._checkpoint, overwrite=True, inputs=self._inputs)
        size = run_file.stored_bytes(run) if self.writes_run else 4 * math.prod(run.measurement.volume_shape)
        check_output(self.output, overwrite=self._overwrite, size=size)

    def _interrupted(self, run: SavedRun, checkpoints: Checkpoints) -> int:
        if run.state is not None and checkpoints.write(run):
            say(f"tvrecon: interrupted. Iteration {run.state.iteration} is kept. Carry on with:")
            say(self._resume_command())
        else:
            say("tvrecon: interrupted, and the last iterate could not be kept.")
        return INTERRUPTED

    def _resume_command(self) -> str:
        path = self._checkpoint.absolute() if str(self._checkpoint).startswith("-") else self._checkpoint
        return shell.joined(["tvrecon", "resume", str(path), *["--overwrite"] * self.output.exists()])
