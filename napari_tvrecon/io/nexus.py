"""NeXus tomography (NXtomo): one stack of frames, and an ``image_key`` that tells their kinds apart."""

import posixpath
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from . import hdf5, names, units
from .errors import ScanError
from .frames import Frames
from .scan import Angles, Scan

PROJECTION, FLAT, DARK = 0, 1, 2
# Synchrotron files state a source distance too; with less magnification than this, rays count as parallel.
LEAST_MAGNIFICATION = 1.05


def detectors(file: h5py.File) -> list[str]:
    """The groups that hold frames with their keys. A detector comes before the NXdata that links to it."""
    groups = [(name, item) for name, item in hdf5.walk(file) if isinstance(item, h5py.Group)]
    found = [name for name, group in groups if {"data", "image_key"} <= set(group)]
    return sorted(found, key=lambda name: hdf5.text(file[name].attrs.get("NX_class")) != "NXdetector")


def read(file: h5py.File, candidates: list[str]) -> Scan:
    path = Path(file.filename)
    detector, stack = _first_readable(file, candidates)
    group, entry = file[detector], "/" + detector.split("/")[1]
    keys = np.ravel(hdf5.dataset(file, f"{detector}/image_key")[()])
    if len(keys) != stack.shape[0]:
        raise ScanError(
            f"{path.name} has {len(keys)} image keys for {stack.shape[0]} frames. Was the scan cut short?"
        )
    # The ESRF marks the views taken for alignment with −1 in a second key.
    control = group.get("image_key_control")
    if isinstance(control, h5py.Dataset) and control.shape == keys.shape:
        keys = control[()]
    views, flats, darks = (np.flatnonzero(keys == kind) for kind in (PROJECTION, FLAT, DARK))
    if not views.size:
        raise ScanError(f"{path.name} holds no projections: its image_key marks none of its frames with 0.")

    notes = []
    if unused := len(keys) - len(views) - len(flats) - len(darks):
        notes.append(f"{unused} frames are marked invalid or for alignment, and were left out.")
    if len({name.split("/")[1] for name in candidates}) > 1:
        notes.append(f"{path.name} holds several scans. This is {entry}; pick another's frames with --data.")
    return Scan(
        stack.take(views),
        stack.take(flats) if flats.size else None,
        stack.take(darks) if darks.size else None,
        axes=("vrc",),
        angles=_angles(file, entry, len(keys), views),
        files=hdf5.linked_files(file, f"{detector}/data"),
        notes=tuple(notes),
        **_geometry(file[entry], group),
    )


def _first_readable(file: h5py.File, candidates: list[str]) -> tuple[str, Frames]:
    errors = []
    for name in candidates:
        try:
            return name, hdf5.frames(file, f"{name}/data")
        except ScanError as error:
            errors.append(str(error))
    raise ScanError(" ".join(list(dict.fromkeys(errors))[:3]))


def _angles(file: h5py.File, entry: str, frame_count: int, views: np.ndarray) -> Angles | None:
    """The standard's ``rotation_angle``, or else a motor with a name like it and a reading per frame."""
    arrays = {name: item for name, item in hdf5.walk(file[entry], entry) if isinstance(item, h5py.Dataset)}
    lists = {name: item.size for name, item in arrays.items() if item.dtype.kind in "iuf" and item.size}
    standard = [name for name in lists if posixpath.basename(name) == "rotation_angle"]
    motors = [
        name
        for name, size in lists.items()
        if size in (frame_count, len(views)) and names.names_angles(" ".join(name.split("/")[-2:]))
    ]
    for name in standard + motors:
        angles = hdf5.angles(file, name)
        values = angles.values[views] if len(angles.values) == frame_count else angles.values
        if name in standard or np.ptp(values):
            return Angles(values, angles.unit, angles.origin)
    return None


def _geometry(entry: h5py.Group, detector: h5py.Group) -> dict[str, Any]:
    """A cone needs the pixel size on the detector, and parallel rays the one at the sample, if stated."""
    on_detector, at_sample = (
        hdf5.pixel_fields(*(hdf5.length(group, f"{place}{axis}_pixel_size") for axis in "xy"))
        for group, place in ((detector, ""), (entry, "sample/"))
    )
    distances = _distances(detector, on_detector["unit"]) if on_detector else {}
    return on_detector | distances if distances else at_sample or on_detector


def _distances(detector: h5py.Group, unit: str) -> dict[str, Any]:
    source, screen = hdf5.length(detector.parent, "source/distance"), hdf5.length(detector, "distance")
    if source is None or screen is None:
        return {}
    before, behind = units.convert(*source, unit), units.convert(*screen, unit)
    if before + behind < LEAST_MAGNIFICATION * before:
        return {}
    return {"source_origin": before, "source_detector": before + behind}
