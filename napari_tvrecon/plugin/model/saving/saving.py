"""Saving the run on the chosen data, and copying what repeats it."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ....common.notes import Note
from ....common.progress import watching
from ....job.job import Job
from ....job.recipes import ScanRecipe
from ....job.saving import export, run_file
from ....job.saving.settings_file import asked_of, save_settings, unlike
from ....job.settings import SolveSettings
from ....job.slabs.finished import finished_result
from ....scan.io.errors import sides
from ....scan.io.paths import StrPath
from ....scan.priors import file_of
from ....settings import ValueSettings
from ...layers import source_of
from ..activity import Activity
from ..opening.recent import path_of
from ..output_layer import OUTPUT
from ..scan_layers import scan_source_of
from ..session import Session
from ..solving import Solving
from ..values import Draft
from .copying import text_of


def inputs_in_use(session: Session) -> list[Path]:
    """The files behind all data in the window, which no save may replace."""
    sources = [*(run.source for run in session.runs), *map(source_of, session.viewer.layers)]
    inputs = [path for source in sources if source is not None for path in source.inputs]
    return [*inputs, *filter(None, (file_of(run.job.settings.support) for run in session.runs))]


class Saving:
    def __init__(self, solving: Solving) -> None:
        self._session, self._data, self._solving = solving.session, solving.data, solving
        self.activity = Activity(solving.session.tasks)
        self.values = Draft(ValueSettings())
        solving.data.switched.connect(self._forget_outcome)

    @property
    def has_result(self) -> bool:
        return self._solving.run is not None and self._solving.run.frame is not None

    @property
    def subject(self) -> str:
        """What would be saved, which need not be what is in view."""
        run = self._solving.run
        if run is None or run.frame is None or run.measurement is None:
            text = "There is no result to save yet."
        else:
            name = f"the last run on {self._data.name}" if run.layer is None else f"“{run.layer.name}”"
            text = (
                f"This saves {name}: {sides(run.measurement.trimmed(run.frame.state.volume).shape)} voxels."
            )
        if self.slabs is None:
            return text
        return (
            f"{text} The slabs in view are another volume, and are in {self.slabs.name}. Export writes those."
        )

    @property
    def slabs(self) -> Path | None:
        """The output in view, which an export takes in place of the run that it was tuned on."""
        layers = reversed(self._session.viewer.layers)
        return next(
            (each.metadata[OUTPUT] for each in layers if each.visible and OUTPUT in each.metadata), None
        )

    @property
    def proposal(self) -> Path:
        """A name without a suffix, next to the input."""
        inputs = self._data.source.inputs if self._data.source else ()
        folder = inputs[0].parent if inputs else Path.home()
        scan = scan_source_of(self._data.layer)
        if scan is not None and scan.scan.source is not None:
            folder = path_of(scan.scan.source).parent  # and not among the frames of a folder
        return folder / (re.sub(r"[^\w -]", "_", self._data.name) + "_tv")

    @property
    def settings(self) -> dict[str, Any]:
        """All that the user has chosen for this data, as `tv.reconstruct` takes it."""
        source, scan = self._data.source, scan_source_of(self._data.layer)
        solving, usual = self._solving.settings.value, SolveSettings()
        if scan is not None:
            suited = replace(usual, lower=scan.settings.lower, within=scan.settings.within)
            chosen = asked_of(scan.scan.source, scan.preparation, unlike(solving, suited))
        elif source is not None and isinstance(recipe := source.recipe, ScanRecipe):
            chosen = asked_of(
                recipe.source, recipe.preparation, unlike(solving, usual.suited(recipe.detected))
            )
        else:
            chosen = solving.changed()
        return chosen | self.values.value.changed()

    def save_settings(self, path: Path, *, overwrite: bool = False) -> None:
        write = partial(
            save_settings, path, self.settings, overwrite=overwrite, inputs=inputs_in_use(self._session)
        )
        self.activity.start(
            "Saving", write, lambda _: self.activity.say(f"Saved {path.name} in {path.parent}.")
        )

    def save(self, name: StrPath, *, overwrite: bool = False) -> None:
        """Write the run, or its volume, as the name asks."""
        run, inputs = self._solving.run, inputs_in_use(self._session)
        frame, path = run.frame if run else None, Path(name).absolute()
        is_run = path.suffix.lower() in run_file.SUFFIXES
        values, slabs = (ValueSettings(), None) if is_run else (self.values.value, self.slabs)
        if slabs is None and frame is None:
            raise ValueError(f"There is no result to save yet. Press {self._data.verb} first.")

        def write() -> Note | None:
            if slabs is not None:  # this may take long, and can be stopped, since nothing would be lost
                result = replace(finished_result(slabs), _inputs=tuple(inputs))
                return result.save(name, overwrite=overwrite, **vars(values))
            assert run is not None
            with watching():  # closing the window must not cut this short
                return export(name, run.job.snapshot(frame), values, overwrite=overwrite, inputs=inputs)

        def finish(note: Note | None) -> None:
            self.activity.say(f"Saved {path.name} in {path.parent}. {note or ''}".strip())

        self.activity.start("Saving", write, finish)

    def copy(self, deliver: Callable[[str], object], *, python: bool) -> None:
        """Hand over the text that repeats the latest run, or else what Reconstruct would do."""
        source, settings, name = self._data.require(), self._solving.settings.value, self._data.name
        run = self._solving.run
        frame = run.frame if run else None
        if frame is not None and self._solving.sliced_run is not None:
            settings = replace(settings, alpha=frame.leg.settings.alpha, tau=frame.leg.settings.tau)
            frame = None

        def compose() -> tuple[str, str]:
            job = run.job if run is not None and frame is not None else Job(source, settings)
            source.load()  # which makes its recipe
            saved = replace(job.snapshot(frame), name=name)
            return text_of(saved, python=python, from_files=source.is_from_recipe)

        def finish(outcome: tuple[str, str]) -> None:
            deliver(outcome[0])
            self.activity.say(outcome[1])

        self.activity.start("Copying", compose, finish)

    def _forget_outcome(self) -> None:
        if not self.activity.busy:
            self.activity.say("")
