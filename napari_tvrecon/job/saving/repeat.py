"""A run as a Python script or a command. Names enter a script only through `ascii`, and a command quoted."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...scan.prepare import listing_files
from ...scan.priors import is_file
from ...settings import BY_NAME, Setting, Settings
from ..recipes import ImageRecipe, Recipe, ScanRecipe
from ..settings import SolveSettings
from . import shell
from .record import SavedRun

OUTPUT = "volume.tif"


def settings_to_repeat(run: SavedRun) -> SolveSettings:
    """The last settings, with the limit set so that a run that was stopped or continued ends where it did."""
    state, settings = run.state, run.settings
    if state is None:
        return settings
    settings = replace(settings, time_limit=None)  # another machine would get elsewhere in that time
    if state.converged:
        return replace(settings, max_iter=max(settings.max_iter, state.iteration + run.record.legs[-1].start))
    return replace(settings, max_iter=state.iteration)


def fits_command(recipe: Recipe | None) -> bool:
    """A command takes neither a list of files nor a list of angles."""
    if isinstance(recipe, ScanRecipe):
        return isinstance(recipe.source.path, str) and not isinstance(recipe.preparation.angles, tuple)
    return recipe is not None


def as_python(run: SavedRun, data: Recipe | Path) -> str:
    """A script that leaves the result in `volume`. `data` is the run's recipe, or a copy of its data."""
    command, path, parts = _call(run, data)
    given = ({"denoise": True} if command == "denoise" else {}) | {
        name: value for _, changed in parts for name, value in changed.items()
    }
    arguments = "".join(f"    {name}={value!a},\n" for name, value in given.items())
    return (
        f"import napari_tvrecon as tv\n\nresult = tv.reconstruct(\n    {path!a},\n{arguments})\n"
        f"volume = result.volume\n# result.save({OUTPUT!a})\n"
    )


def as_command(run: SavedRun, data: Recipe | Path) -> str:
    """A command that writes the result to `OUTPUT`, for a POSIX shell or, on Windows, PowerShell."""
    command, path, parts = _call(run, data)
    flags = [
        _flag(owner.declared()[name], value) for owner, changed in parts for name, value in changed.items()
    ]
    return shell.joined(["tvrecon", command, str(Path(path).absolute()), *flags, "-o", OUTPUT])


def resume_command(checkpoint: Path, *, overwrite: bool, as_is: bool = False, **output: Any) -> str:
    """`output` has the settings that the checkpoint's name does not tell."""
    path = checkpoint.absolute() if str(checkpoint).startswith("-") else checkpoint
    flags = [_flag(BY_NAME[name], value) for name, value in output.items() if value is not None]
    switches = [*["--overwrite"] * overwrite, *["--as-is"] * as_is]
    return shell.joined(["tvrecon", "resume", str(path), *flags, *switches], printed=True)


def _call(run: SavedRun, data: Recipe | Path) -> tuple[str, Any, list[tuple[Settings, dict[str, Any]]]]:
    """The command, its input, and each group of settings with those of them that must be given."""
    settings = settings_to_repeat(run)
    # The defaults of these depend on the data.
    spelled = ("lower",) if run.measurement.kept is None else ("lower", "within")
    solving = settings.changed() | {name: getattr(settings, name) for name in spelled}
    if isinstance(data, Path):
        if is_file(settings.support):  # the copy holds the mask
            del solving["support"]
        return "reconstruct", str(data), [(settings, solving)]
    if isinstance(data, ScanRecipe):
        source = data.source
        preparing = data.preparation.changed() | listing_files(data.preparation)
        parts = [(source, source.changed()), (data.preparation, preparing), (settings, solving)]
        return "reconstruct", source.path, parts
    command = "reconstruct"
    if isinstance(data, ImageRecipe):
        command = "deblur" if data.psf or data.sigma else "denoise"
    return command, data.path, [(data, data.changed()), (settings, solving)]


def _flag(setting: Setting, value: Any) -> str:
    # Joined by "=", a value cannot be taken for an option.
    return (
        setting.flag_for(value)
        if isinstance(value, bool)
        else f"{setting.flags[-1]}={setting.kind.text(value)}"
    )
