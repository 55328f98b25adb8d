"""The text behind "Copy as Python" and "Copy as command". It reads files, so keep it off the GUI thread."""

from dataclasses import replace
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from ....inverse.measurement import Measurement
from ....job.recipes import Recipe
from ....job.saving import Record, SavedRun, repeat, save_run
from ....job.settings import SolveSettings
from ....scan.priors import is_file
from .. import folders

_data_files: WeakKeyDictionary[Measurement, Path] = WeakKeyDictionary()


def text_of(run: SavedRun, *, python: bool, from_files: bool) -> tuple[str, str]:
    """The text, and what to tell the user. `from_files` vouches that the data came from its recipe."""
    write = repeat.as_python if python else repeat.as_command
    message, recipe = f"Copied as {'Python' if python else 'a command'}.", run.recipe
    if len(run.record.legs) > 1:
        message += " It solves afresh with the last settings, so it ends near this volume but not on it."
    support = run.settings.support
    has_files = (python or repeat.fits_command(recipe)) and (
        not is_file(support) or Path(str(support)).exists()
    )
    if recipe is not None and has_files and (from_files or _gives(recipe, run.measurement)):
        return write(run, recipe), message
    path = _data_file(run)
    return write(run, path), f"{message} It reads the data from a copy in {path.parent}."


def _gives(recipe: Recipe, measurement: Measurement) -> bool:
    """A layer can have been changed since it was opened, or its file since then."""
    try:
        again = recipe.load()
    except (ValueError, OSError):
        return False
    if again.volume_shape != measurement.volume_shape or again.data.dtype != measurement.data.dtype:
        return False
    probe = np.random.default_rng(0).random(again.volume_shape, np.float32)
    data = measurement.flaws.taken_from(again.data) if measurement.flaws else again.data
    return np.array_equal(data, measurement.data, equal_nan=True) and np.array_equal(
        again.operator.forward(probe), measurement.operator.forward(probe)
    )


def _data_file(run: SavedRun) -> Path:
    path = _data_files.get(run.measurement)
    if path is None or not path.exists():
        path = folders.new_path(folders.COPIED, run.name)
        path.parent.mkdir(parents=True, exist_ok=True)
        # With no settings of its own but its mask, so that the text alone decides them.
        mask = run.requested.support if is_file(run.requested.support) else None
        save_run(path, replace(run, requested=SolveSettings(support=mask), state=None, record=Record()))
        _data_files[run.measurement] = path
    return path
