"""The run file. docs/stored-files.md describes the format, and every later release must read each version."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ... import __version__
from ...common import checks
from ...common.notes import Note
from ...inverse.solvers import History, State
from ...scan.io import ScanError, Source
from ...scan.io.atomic import OutputError, atomic_write
from ...scan.io.errors import reading
from ...scan.io.paths import StrPath, expanded
from ...scan.io.volumes import Destination
from ...scan.prepare import PrepareSettings
from ...settings import ValueSettings
from ..recipes import ImageRecipe, MatrixRecipe, Recipe, ScanRecipe
from ..settings import SolveSettings
from .models import get_measurement, put_measurement
from .record import Leg, Record, SavedRun
from .storage import get_array, get_json, new_file, put_array, put_json

FORMAT = "napari-tvrecon run"
VERSION = 2
SUFFIXES = (".tvrun", ".h5", ".hdf5")
_KINDS: dict[type[Recipe], str] = {ScanRecipe: "scan", ImageRecipe: "image", MatrixRecipe: "matrix"}


class RunFileError(ScanError):
    """A file is no run file, or none that this release can read."""


def is_run_file(path: StrPath) -> bool:
    """By its name or else by its mark, so that a damaged ``.tvrun`` file is reported as what it is."""
    file = expanded(path)
    if file.suffix.lower() not in SUFFIXES[1:]:
        return file.suffix.lower() == SUFFIXES[0]
    try:
        with h5py.File(file, "r") as opened:
            return _is_marked(opened)
    except OSError:
        return False


def stored_bytes(run: SavedRun) -> int:
    """About the size of the run's file once it has a volume."""
    measurement = run.measurement
    arrays = (measurement.data, measurement.weights, measurement.truth, measurement.support)
    volume = int(np.prod(measurement.volume_shape)) * measurement.data.itemsize
    return volume + sum(array.nbytes for array in arrays if array is not None)


def save_run(path: Path, run: SavedRun, *, overwrite: bool = False, inputs: Iterable[Path] = ()) -> None:
    with (
        atomic_write(path, overwrite=overwrite, inputs=[*run.inputs, *inputs]) as temporary,
        new_file(temporary) as file,
    ):
        file.attrs.update(format=np.bytes_(FORMAT), version=VERSION, release=np.bytes_(__version__))
        record = run.record.until(run.state.iteration if run.state else 0)
        about = {
            "name": run.name,
            "origin": run.origin,
            "inputs": [str(source.absolute()) for source in run.inputs],
            "converged": run.state is not None and bool(run.state.converged),
            "requested": asdict(run.requested),
            "legs": [asdict(leg) for leg in record.legs],
            "estimated": record.estimated,
            "recipe": run.recipe and {"kind": _KINDS[type(run.recipe)], **asdict(run.recipe)},
        }
        put_json(file, "about", about)
        put_measurement(file.create_group("measurement"), run.measurement)
        if run.state is not None:
            put_array(file, "volume", run.state.volume)
            history = file.create_group("history")
            for name in History.COLUMNS:
                put_array(history, name, record.history[name])
            put_array(history, "error", np.array(record.errors) if record.errors else None)


def destination_of(name: StrPath, values: ValueSettings | None) -> Destination | None:
    """None if the name is that of a run file."""
    if expanded(name).suffix.lower() not in SUFFIXES:
        return Destination(name, values)
    if values is not None and (values.dtype or values.range):
        raise OutputError("A run file keeps the volume as it is. Leave out `dtype` and `range`.")
    return None


def export(
    name: StrPath,
    run: SavedRun,
    values: ValueSettings | None = None,
    *,
    overwrite: bool = False,
    inputs: Iterable[Path] = (),
) -> Note | None:
    """The whole run, or the slices of its volume that were asked for, as the name says."""
    grid, destination = run.measurement, destination_of(name, values)
    if destination is None:
        save_run(expanded(name), run, overwrite=overwrite, inputs=inputs)
        return None
    if run.volume is None:
        raise ValueError(f"{run.name} has not been solved yet, so there is no volume to write.")
    volume, spared = grid.trimmed(run.volume), [*run.inputs, *inputs]
    return destination.write(volume, grid.voxel_size, grid.unit, overwrite=overwrite, inputs=spared)


def load_run(path: StrPath) -> SavedRun:
    """Read a run file of any release.

    Parameters
    ----------
    path : str or path
        A ``.tvrun`` file, or a checkpoint.

    Returns
    -------
    run : SavedRun
        With `volume`, `history`, `settings`, `operator`, `data` and `weights`.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> tv.reconstruct(tv.shepp_logan((32, 32)), denoise=True, alpha=0.01, output="head.tvrun").alpha
    0.01
    >>> run = tv.load_run("head.tvrun")
    >>> run.volume.shape, run.settings.alpha
    ((32, 32), 0.01)
    """
    source = expanded(path)
    with reading(source):
        with source.open("rb") as stream:
            is_hdf5 = b"\x89HDF".startswith(stream.read(4))
        if not is_hdf5:
            raise _no_run_file(source)
        with h5py.File(source, "r") as file:
            if not _is_marked(file):
                raise _no_run_file(source)
            if (version := int(file.attrs["version"])) > VERSION:
                raise RunFileError(
                    f"{source.name} is a run file of format version {version}, and this release reads up to "
                    f"version {VERSION}. Upgrade napari-tvrecon to read it."
                )
            return _read(file)


def _read(file: h5py.File) -> SavedRun:
    about, measurement = get_json(file, "about"), get_measurement(file["measurement"])
    if file.attrs["version"] == 1:
        about = _from_version_1(about)
    state, record = None, Record()
    if "volume" in file:
        columns = {name: get_array(file["history"], name) for name in file["history"]}
        legs = [
            Leg(leg["start"], *(SolveSettings.from_stored(leg[name]) for name in ("settings", "requested")))
            for leg in about["legs"]
        ]
        errors = columns["error"].tolist() if "error" in columns else []
        record = Record(History(columns), errors, legs, list(about.get("estimated", ())))
        state = State(
            checks.shaped("The volume", get_array(file, "volume"), measurement.volume_shape),
            converged=about["converged"],
            **{name: columns[name][-1].item() for name in History.COLUMNS},
        )
    return SavedRun(
        measurement,
        SolveSettings.from_stored(about["requested"]),
        about["name"],
        state,
        record,
        about["recipe"] and _recipe(**about["recipe"]),
        tuple(map(Path, about["inputs"])),
        about["origin"],
    )


def _from_version_1(about: dict[str, Any]) -> dict[str, Any]:
    """An open α was the quick guess then. The settings that came later say themselves what held before."""
    for holder in (about, *about["legs"]):
        if holder["requested"]["alpha"] is None:
            holder["requested"]["alpha"] = "quick"
    return about


def _recipe(kind: str, **fields: Any) -> Recipe:
    if kind != "scan":
        return (ImageRecipe if kind == "image" else MatrixRecipe).from_stored(fields)
    preparation, detected = (
        PrepareSettings.from_stored(fields[name]) for name in ("preparation", "detected")
    )
    return ScanRecipe(Source.from_stored(fields["source"]), preparation, detected)


def _is_marked(file: h5py.File) -> bool:
    mark = file.attrs.get("format")
    return isinstance(mark, bytes | str) and mark in (FORMAT, FORMAT.encode())


def _no_run_file(path: Path) -> RunFileError:
    return RunFileError(f"{path.name} is no run file. Give a checkpoint, or a run that was saved as .tvrun.")
