"""A run as a Python script or a command. Names enter a script only through `ascii`, and a command quoted."""

from dataclasses import MISSING, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...scan.prepare import angle_file
from ...scan.priors import is_file
from ..recipes import ImageRecipe, MatrixRecipe, Recipe, ScanRecipe
from ..settings import SolveSettings
from . import shell
from .record import SavedRun

OUTPUT = "volume.tif"
_SPANS = ("air", "rows", "columns", "slices")


def settings_to_repeat(run: SavedRun) -> SolveSettings:
    """The last settings, with the limit set so that a run that was stopped or continued ends where it did."""
    state, settings = run.state, run.settings
    if state is None:
        return settings
    if state.converged:
        return replace(settings, max_iter=max(settings.max_iter, state.iteration + run.record.legs[-1].start))
    return replace(settings, max_iter=state.iteration)


def fits_script(recipe: Recipe | None) -> bool:
    return isinstance(recipe, ScanRecipe | ImageRecipe)


def fits_command(recipe: Recipe | None) -> bool:
    """A command takes neither a list of files nor a list of angles."""
    if isinstance(recipe, ScanRecipe):
        return isinstance(recipe.source.path, str) and not isinstance(recipe.preparation.angles, tuple)
    return recipe is not None


def as_python(run: SavedRun, data: Recipe | Path) -> str:
    """A script that leaves the result in `volume`. `data` is the run's recipe, or a run file."""
    settings, measurement = settings_to_repeat(run), run.measurement
    posed = {"alpha": None if settings.alpha == "quick" else settings.alpha, "tau": settings.tau}
    kept = "" if measurement.kept is None else "[{}:{}]".format(*measurement.kept)
    solved = {name: getattr(settings, name) for name in ("solver", "tol", "max_iter", "mu", "lipschitz")}
    solved["within"] = _changed(settings).get("within")
    grid = {"voxel_size": measurement.voxel_size, "unit": measurement.unit}
    lines = [
        "import napari_tvrecon as tv",
        "",
        *_loading(data, run),
        "",
        *_bounds(settings, isinstance(data, Path) and measurement.support is not None),
        _call(
            "problem = tv.Problem",
            [
                "operator",
                "data",
                "weights=weights",
                "bounds=bounds",
                *_keywords(posed | {"boundary": settings.boundary}),
            ],
        ),
        _call("result = tv.solve", ["problem", *_keywords(_given(solved))]),
        f"volume = result.volume{kept}",
        f"# tv.save_volume({OUTPUT!a}, volume, {', '.join(_keywords(_given(grid)))})",
    ]
    return "\n".join(lines) + "\n"


def as_command(run: SavedRun, data: Recipe | Path) -> str:
    """A command that writes the result to `OUTPUT`, for a POSIX shell or, on Windows, PowerShell."""
    settings = settings_to_repeat(run)
    if isinstance(data, Path):
        command, given = "reconstruct", {"path": str(data)}
    elif isinstance(data, ScanRecipe):
        command, given = "reconstruct", _changed(data.source) | _preparation(data)
    elif isinstance(data, MatrixRecipe):
        command, given = "reconstruct", _changed(data)
    else:
        command, given = "deblur" if data.psf or data.sigma else "denoise", _changed(data)
    # Defaults differ between commands, and a run file brings its own, so those that may are spelled out.
    spelled = ("solver", "lower", "upper", "boundary", "max_iter") if isinstance(data, Path) else ("lower",)
    given |= _changed(settings) | {name: getattr(settings, name) for name in spelled}
    given.pop("within", None)  # the command derives it from --slices
    path = Path(given.pop("path")).absolute()
    return shell.joined(["tvrecon", command, str(path), *map(_option, given, given.values()), "-o", OUTPUT])


def _bounds(settings: SolveSettings, has_saved_mask: bool) -> list[str]:
    """The lines that define `bounds`. A mask in a run file stands for the file that it came from."""
    supports = ["saved.measurement.support"] * has_saved_mask
    if settings.support is not None and not (has_saved_mask and is_file(settings.support)):
        supports.append(ascii(settings.support))
    rest = ["operator", "data", "weights=weights", "bounds=bounds"]
    confined = [_call("bounds = tv.support_bounds", [support, *rest]) for support in supports]
    return [f"bounds = {_plain((settings.lower, settings.upper))!a}", *confined]


def _loading(data: Recipe | Path, run: SavedRun) -> list[str]:
    """The lines that define `operator`, `data` and `weights`."""
    if isinstance(data, Path):
        return [
            _call("saved = tv.load_run", [ascii(str(data))]),
            "operator, data, weights = saved.operator, saved.data, saved.weights",
        ]
    if isinstance(data, ScanRecipe):
        source = _changed(data.source)
        return [
            _call("scan = tv.read_scan", [ascii(source.pop("path")), *_keywords(source)]),
            _call("prepared = tv.prepare_scan", ["scan", *_keywords(_preparation(data))]),
            "measurement = prepared.measurement",
            "operator, data, weights = measurement.operator, measurement.data, measurement.weights",
        ]
    assert isinstance(data, ImageRecipe)
    picked = _keywords(_given({"frame": data.frame, "channel": data.channel}))
    lines = [_call("data = tv.read_image", [ascii(data.path), *picked])]
    grid = [
        "data.shape",
        *_keywords(_given({"voxel_size": run.operator.voxel_size, "background": data.background})),
    ]
    if data.psf:
        lines.append(_call("psf = tv.read_image", [ascii(data.psf)]))
        lines.append(_call("operator = tv.Blur.measured", ["psf", *grid]))
    elif data.sigma:
        lines.append(_call("operator = tv.Blur.gaussian", [ascii(data.sigma), *grid]))
    else:
        lines.append(_call("operator = tv.Identity", grid))
    return [*lines, "weights = None" if run.weights is None else 'weights = abs(data) < float("inf")']


def _preparation(recipe: ScanRecipe) -> dict[str, Any]:
    listed = angle_file(recipe.preparation)
    return _changed(recipe.preparation) | ({"angles": str(listed)} if listed else {})


def _changed(settings: Any) -> dict[str, Any]:
    """The fields of a dataclass that differ from their defaults."""
    values = {field: getattr(settings, field.name) for field in fields(settings)}
    return {
        field.name: value
        for field, value in values.items()
        if field.default is MISSING or value != field.default
    }


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _keywords(values: dict[str, Any]) -> list[str]:
    return [f"{name}={_plain(value)!a}" for name, value in values.items()]


def _plain(value: Any) -> Any:
    """Without NumPy's types, whose text names NumPy."""
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    return value.item() if hasattr(value, "item") else value


def _call(function: str, arguments: list[str]) -> str:
    line = f"{function}({', '.join(arguments)})"
    return (
        line if len(line) <= 100 else f"{function}(\n" + "".join(f"    {part},\n" for part in arguments) + ")"
    )


def _option(name: str, value: Any) -> str:
    flag, value = name.replace("_", "-"), _plain(value)
    if isinstance(value, bool):
        return f"--{'' if value else 'no-'}{flag.removeprefix('use-')}"
    if name in _SPANS:
        value = ":".join("" if end is None else str(end) for end in value)
    elif isinstance(value, tuple):
        value = ",".join(map(str, np.ravel(value).tolist())) or "none"
    # Joined by "=", a value cannot be taken for an option.
    return f"--{flag}={'none' if value is None else value}"
