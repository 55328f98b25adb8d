"""NeXus tomography (NXtomo): one stack of frames, and an ``image_key`` that tells their kinds apart."""

import posixpath
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ....common import units
from ....common.notes import Note, counted
from .. import names
from ..choices import Picks
from ..errors import ScanError
from ..frames import Frames
from ..scan import Angles, Scan
from . import hdf5, links

PROJECTION, FLAT, DARK = 0, 1, 2
# Synchrotron files state a source distance too; with less magnification than this, rays count as parallel.
LEAST_MAGNIFICATION = 1.05
_WIDEST_PIXEL = 5  # mm; no imaging detector has wider ones, so the unit is likely wrong
_ENERGIES = (
    "instrument/beam/incident_energy",
    "beam/incident_energy",
    "sample/beam/incident_energy",
    "instrument/monochromator/energy",
)


def detectors(file: h5py.File) -> list[str]:
    """The groups that hold frames with their keys. A detector comes before the NXdata that links to it."""
    groups = [(name, item) for name, item in hdf5.walk(file) if isinstance(item, h5py.Group)]
    found = [name for name, group in groups if {"data", "image_key"} <= set(group)]
    return sorted(found, key=lambda name: hdf5.text(file[name].attrs.get("NX_class")) != "NXdetector")


def read(file: h5py.File, candidates: list[str], picks: Picks) -> Scan:
    path = Path(file.filename)
    entries = _entries(file, candidates)
    entry, offer = picks.one_of(entries, path)
    detector, stack = _first_readable(file, [name for name in candidates if name.split("/")[1] == entry])
    group = file[detector]
    key_files = links.files_of(file, f"{detector}/image_key")
    keys = np.ravel(file[f"{detector}/image_key"][()])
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

    notes = list(offer)
    if unused := len(keys) - len(views) - len(flats) - len(darks):
        notes.append(Note(f"Left out {counted(unused, 'frame')} marked invalid or for alignment."))
    if picks.flip and len(stack.stored_shape) == 3 and (mirrored := _mirrored(group)):
        stack = replace(stack, mirrored=mirrored)
        ways = " and ".join({1: "upside down", 2: "left to right"}[axis] for axis in mirrored)
        notes.append(
            Note(f"The frames are flipped {ways}, as the file asks (`flip=False` takes them as stored).")
        )
    geometry = _geometry(file[entry], group)
    if geometry and (width := units.convert(geometry["pixel_size"], geometry["unit"], "mm")) > _WIDEST_PIXEL:
        text = f"The file makes a pixel {width:g} mm wide; lengths without units are metres. Check that."
        notes.append(Note(text, "warning", "pixel_size"))
    return Scan(
        stack.take(views),
        stack.take(flats) if flats.size else None,
        stack.take(darks) if darks.size else None,
        axes=("vrc",),
        angles=_angles(file, f"/{entry}", len(keys), views),
        files=key_files,
        notes=tuple(notes),
        flat_positions=np.searchsorted(views, flats) if flats.size else None,
        entries=entries if len(entries) > 1 else (),
        **geometry,
        **hdf5.beam_fields(file[entry], *_ENERGIES, distance=_length(group, "distance")),
    )


def _entries(file: h5py.File, candidates: list[str]) -> tuple[str, ...]:
    """Those whose frames are within reach come first."""
    reachable = sorted(candidates, key=lambda name: not isinstance(file[name].get("data"), h5py.Dataset))
    return tuple(dict.fromkeys(name.split("/")[1] for name in reachable))


def _mirrored(detector: h5py.Group) -> tuple[int, ...]:
    """The axes of the frames to reverse. A flip is stated by name, or as half a turn of the detector."""
    flipped = np.array([bool(hdf5.number(detector, f"{axis}_flipped")) for axis in "yx"])
    turns = detector.get("transformations")
    for name in turns if isinstance(turns, h5py.Group) and not flipped.any() else ():
        if (angle := hdf5.number(turns, name)) is None:
            continue
        field = turns[name]
        is_rotation = hdf5.text(field.attrs.get("transformation_type")) == "rotation"
        half_turn = np.pi if units.angle_unit(hdf5.unit_of(field)) == "rad" else 180
        vector = np.abs(np.ravel(field.attrs.get("vector", ()))).tolist()
        if is_rotation and np.isclose(abs(angle), half_turn) and sorted(vector) == [0, 0, 1]:
            flipped ^= [not vector[1], not vector[0]]  # it reverses the other two of x, y and the beam
    return tuple((np.flatnonzero(flipped) + 1).tolist())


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
            return replace(angles, values=values)
    return None


def _geometry(entry: h5py.Group, detector: h5py.Group) -> dict[str, Any]:
    """A cone needs the pixel size on the detector, and parallel rays the one at the sample, if stated."""
    on_detector, at_sample = (
        hdf5.pixel_fields(*(_length(group, f"{place}{axis}_pixel_size") for axis in "xy"))
        for group, place in ((detector, ""), (entry, "sample/"))
    )
    distances = _distances(detector, on_detector["unit"]) if on_detector else {}
    return on_detector | distances if distances else at_sample or on_detector


def _distances(detector: h5py.Group, unit: str) -> dict[str, Any]:
    source, screen = _length(detector.parent, "source/distance"), _length(detector, "distance")
    if source is None or screen is None:
        return {}
    before, behind = units.convert(*source, unit), units.convert(*screen, unit)
    if before + behind < LEAST_MAGNIFICATION * before:
        return {}
    return {"source_origin": before, "source_detector": before + behind}


def _length(group: h5py.Group, name: str) -> tuple[float, str] | None:
    """The ESRF's library reads a length without units as metres."""
    return hdf5.length(group, name, default_unit="m")
