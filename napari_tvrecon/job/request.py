"""From a path or an array, and the settings that a user gave, to a job. The command and Python share this."""

import os
from collections.abc import Callable, Container
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..common import checks
from ..scan.io.finding import is_matrix_problem
from ..scan.io.images import in_memory
from ..scan.io.paths import expanded
from ..scan.prepare.pipeline import as_scan
from ..scan.priors import file_of
from ..settings import (
    ImageSettings,
    ManySettings,
    MatrixSettings,
    OutputSettings,
    PrepareSettings,
    ReadSettings,
    Settings,
    SlabSettings,
)
from .job import Job
from .output import OutputFile
from .positions import PositionsJob
from .recipes import ImageRecipe, MatrixRecipe, absolute
from .region import scan_source
from .saving import SavedRun, is_run_file, load_run
from .saving.settings_file import Given
from .series import SeriesJob
from .settings import SolveSettings
from .sources import DataSource, ImageSource, Positions, ScanSource, matrix_source, series_of

Warn = Callable[[str], object]

_OF_ANY_DATA: tuple[type[Settings], ...] = (OutputSettings, SolveSettings, SlabSettings)


def open_job(data: Any, given: Given, warn: Warn, *, denoise: bool = False) -> Job:
    """Bad settings and outputs are refused first. Then this reads the data, on which some defaults depend."""
    target, slabbing = (
        OutputSettings(**OutputSettings.among(given)),
        SlabSettings(**SlabSettings.among(given)),
    )
    solving = _solving(given)
    is_open = not ({"matrix", "angles", *ReadSettings.declared()} & given.keys())
    if is_open and isinstance(data, str | os.PathLike) and is_matrix_problem(data):
        given = {**given, "matrix": data}
    in_slabs = (target.output or "").lower().rstrip("/\\").endswith(".zarr")
    if target.fbp:
        refuse(solving, "with `fbp`")
    if in_slabs:
        refuse(given, "in slabs", ["matrix", "checkpoint_every", "region"])
        refuse(given, "in slabs; export their volume once it is finished", ["dtype", "range"])
    else:
        refuse(SlabSettings.among(given), "unless the output's name ends in .zarr")

    if _is_overview(given):
        refuse(given, 'with `bin="auto"`, which decides what the slices are', ["slices", "region"])
    views = ManySettings(**ManySettings.among(given)).views_per_frame
    are_time_points = str(given.get("time_point")).lower() == "all"
    if are_time_points:
        refuse(given, 'with `time_point="all"`', ["views_per_frame"])
    if views or are_time_points:
        refuse(given, "with a time series", ["checkpoint_every", "region"])
        if in_slabs or is_run_file(target.output or ""):
            raise ValueError("A time series is written as one 4D file, such as a .tif or .npy (`output`).")
    source = _opened(data, {**given, "time_point": 0} if are_time_points else given, denoise)
    positions = Positions(source) if isinstance(source, ScanSource) and source.scan.positions else None
    if positions is not None:
        advice = "for a whole set of positions; open the parameter file of one"
        refuse(given, advice, ["slices", "rows", "region", "views_per_frame", "checkpoint_every"])
        if in_slabs or is_run_file(target.output or ""):
            raise ValueError(f"Slabs and run files (`output`) cannot be used {advice}.")
        source = positions.source
    output = None
    if target.output is not None and not in_slabs:
        output = OutputFile(target, _inputs(source, solving), warn)
    if _is_overview(given):
        assert isinstance(source, ScanSource)
        source = source.as_overview()
    settings = _changed(source, source.suited_settings(in_slabs=in_slabs), solving)
    if positions is not None:
        assert isinstance(source, ScanSource)
        source.inputs, positions.source = positions.source.inputs, source  # which may be an overview now
        return PositionsJob(positions, settings, output, fbp=target.fbp)
    if views or are_time_points:
        assert isinstance(source, ScanSource)
        return SeriesJob(series_of(source, views), settings, output, fbp=target.fbp)
    if not in_slabs:
        return Job(source, settings, output, fbp=target.fbp)

    from .slabs import SlabJob  # Zarr and Dask are slow to import

    path = expanded(target.output or "")
    return SlabJob(source, settings, path, slabbing, overwrite=target.overwrite, fbp=target.fbp)


def resumed_job(saved: SavedRun, path: Path, given: Given, warn: Warn) -> Job:
    """Carry on the run from the file at `path`, with its last settings and what is left of its iterations."""
    source, solving, settings = DataSource.of(saved), _solving(given), saved.settings
    output = OutputFile(OutputSettings(**OutputSettings.among(given)), _inputs(source, solving), warn, path)
    if saved.state is not None:
        left = settings.max_iter - saved.record.since(saved.record.legs[-1])["iteration"]
        settings = replace(settings, max_iter=int(left) if left > 0 else settings.max_iter)
    if "alpha" in solving:
        settings = replace(settings, tol=saved.requested.tol)  # the first release derived a tolerance from α
    source.notes = (f"Carrying on from iteration {len(saved.history)}.",)
    job = Job(source, _changed(source, settings, solving), output)
    job.resume(saved)
    return job


def refuse(given: Given, reason: str, names: Container[str] | None = None) -> None:
    """Settings that would have no effect are an error: all that are given, or those of these names."""
    idle = [name for name in given if names is None or name in names]
    if idle:
        named = ", ".join(f"`{name}=False`" if given[name] is False else f"`{name}`" for name in idle)
        raise ValueError(f"{named} cannot be used {reason}.")


def _is_overview(given: Given) -> bool:
    return str(given.get("bin")).lower() == "auto"


def _solving(given: Given) -> dict[str, Any]:
    """The given settings of the solve, checked, with a mask's path such that it holds in any folder."""
    chosen = SolveSettings.among(given)
    checked = replace(SolveSettings(lower=None), **chosen)  # the default bound depends on the data
    if (mask := file_of(checked.support)) is not None:
        checked = replace(checked, support=str(mask))
    return {name: getattr(checked, name) for name in chosen}


def _changed(source: DataSource, settings: SolveSettings, solving: Given) -> SolveSettings:
    if solving.get("support"):  # a mask that is named is read, even if a run file holds one of that name
        source.settings = replace(source.settings, support=None)
    return replace(settings, **solving)


def _inputs(source: DataSource, solving: Given) -> list[Path]:
    return [*source.inputs, *filter(None, [file_of(solving.get("support"))])]


def _opened(data: Any, given: Given, denoise: bool) -> DataSource:
    """Only headers are read here, but of a run file."""
    is_path = isinstance(data, str | os.PathLike)
    if "matrix" in given:
        _require_only(given, "with `matrix`", MatrixSettings)
        recipe = absolute(MatrixRecipe(os.fspath(data) if is_path else "", **MatrixSettings.among(given)))
        return matrix_source(recipe, None if is_path else lambda: checks.floats("The data", data))
    refuse(given, "without `matrix`", ["shape", "order"])
    if denoise or "sigma" in given or "psf" in given:
        _require_only(given, "with an image", ImageSettings)
        return _image(data, is_path, ImageSettings.among(given), denoise)
    if is_path and is_run_file(data):
        _require_only(given, "with a run file, whose data is prepared already")
        source = DataSource.of(load_run(data))
        source.inputs += (expanded(data),)
        return source
    _require_only(given, "with a scan", ReadSettings, PrepareSettings, ManySettings)
    preparing = PrepareSettings.among(given)
    if _is_overview(given):
        del preparing["bin"]
    preparation = PrepareSettings(**preparing)
    return scan_source(as_scan(data, ReadSettings.among(given)), preparation)


def _require_only(given: Given, reason: str, *owners: type[Settings]) -> None:
    allowed = {name for owner in owners + _OF_ANY_DATA for name in owner.declared()}
    refuse(given, reason, given.keys() - allowed)


def _image(data: Any, is_path: bool, chosen: dict[str, Any], denoise: bool) -> DataSource:
    psf = chosen.get("psf")
    if denoise:
        refuse(chosen, "when denoising", ["sigma", "psf"])
    elif psf is not None:
        refuse(chosen, "with `psf`", ["sigma"])
    pixels = None if psf is None or isinstance(psf, str | os.PathLike) else checks.floats("psf", psf)
    named = chosen if pixels is None else chosen | {"psf": ""}
    recipe = absolute(ImageRecipe(os.fspath(data) if is_path else "", **named))
    if is_path:
        image = recipe.open()
    else:
        refuse(chosen, "with an array", ["frame", "channel"])
        checks.shape("The image", np.shape(data))
        image = recipe.calibrated(in_memory(data if hasattr(data, "shape") else np.asarray(data)))
    return ImageSource(image, recipe, lambda: recipe.operator(image, pixels))
