"""Data Exchange, the HDF5 layout of the Advanced Photon Source and TomoPy."""

from pathlib import Path

import h5py
import numpy as np

from ....common import units
from ....common.memory import require_memory
from ....common.notes import Note
from ..frames import Frames, oriented
from ..scan import Angles, Scan
from . import hdf5, links

_DETECTOR = "measurement/instrument/detector"
_RESOLUTION = "measurement/instrument/detection_system/objective/resolution"
_ROTATION = "process/acquisition/rotation"
_ENERGY = "measurement/instrument/monochromator/energy"
_DISTANCES = (  # from the sample to the detector, as various beamlines name it
    f"{_DETECTOR}/distance",
    "measurement/instrument/sample/detector_distance",
    "measurement/instrument/detector_motor_stack/setup/z",
    "measurement/instrument/camera_motor_stack/setup/camera_distance",
)
_MOST_FRAMES = 10**6  # a longer list is damaged, and would fill the memory


def matches(file: h5py.File) -> bool:
    return isinstance(file.get("exchange"), h5py.Group) and "data" in list(file["exchange"])


def read(file: h5py.File) -> Scan:
    frames, notes = _stack(file, "data"), []
    flats = _stack(file, "data_white") if _holds(file, "data_white") else None
    has_darks = "data_dark" in list(file["exchange"]) and links.dataset(file, "/exchange/data_dark").size
    if flats is None and "data_white" in list(file["exchange"]):
        notes.append(Note("No flats were taken: the file's data_white was never written.", setting="i0"))
    angles = hdf5.angles(file, "/exchange/theta") if _holds(file, "theta") else None
    if angles is None:
        require_memory(8 * frames.shape[0], "The list of angles", "Check that the file is sound.")
        angles = _planned_angles(file, frames.shape[0])
    if angles is None:
        angles = Angles(np.linspace(0, 180, frames.shape[0]), "deg", "the Data Exchange default")
        text = f"{Path(file.filename).name} holds no angles; its format then means 0° to 180°."
        notes.append(Note(text, "warning", "angles"))
    width, height = (
        hdf5.length(
            file,
            f"{_DETECTOR}/actual_pixel_size_{axis}",
            f"{_DETECTOR}/{axis}_actual_pixel_size",
            _RESOLUTION,
        )
        for axis in "xy"
    )
    return Scan(
        frames,
        flats,
        _stack(file, "data_dark") if has_darks else None,
        axes=("vrc",),
        angles=angles,
        notes=tuple(notes),
        flat_positions=None if flats is None else _flat_positions(file, flats.shape[0]),
        **hdf5.pixel_fields(width, height),
        **hdf5.beam_fields(file, _ENERGY, distance=hdf5.length(file, *_DISTANCES, default_unit="mm")),
    )


def _holds(file: h5py.File, name: str) -> bool:
    """areaDetector makes every array of its layout, and leaves those that it has no values for unwritten."""
    return (
        name in list(file["exchange"]) and links.written_share(links.dataset(file, f"/exchange/{name}")) > 0
    )


def _planned_angles(file: h5py.File, views: int) -> Angles | None:
    """From the start and step that the scan was given, which are named in two ways."""
    for prefix in (f"{_ROTATION}/rotation_", f"{_ROTATION}/"):
        start, step = hdf5.number(file, f"{prefix}start"), hdf5.number(file, f"{prefix}step")
        if start is not None and step:
            unit = units.angle_unit(hdf5.unit_of(file[f"{prefix}step"])) or "deg"
            return Angles(start + step * np.arange(views), unit, f"{_ROTATION} in {Path(file.filename).name}")
    return None


def _flat_positions(file: h5py.File, count: int) -> np.ndarray | None:
    """areaDetector lists, in the order taken, the array that each frame went to."""
    listed = file.get("defaults/HDF5FrameLocation")
    if not isinstance(listed, h5py.Dataset) or listed.dtype.kind not in "SO" or listed.size > _MOST_FRAMES:
        return None
    places = np.array([hdf5.text(place) for place in np.ravel(listed[()])])
    positions = np.cumsum(places == "/exchange/data")[places == "/exchange/data_white"]
    return positions if len(positions) == count else None


def _stack(file: h5py.File, name: str) -> Frames:
    """The frames as (view, row, column), whatever order their ``axes`` attribute states."""
    frames = hdf5.frames(file, f"/exchange/{name}", may_be_blank=name == "data_dark")
    labels = hdf5.text(file["exchange"][name].attrs.get("axes")).split(":")
    axes = "".join({"y": "r", "x": "c"}.get(label.strip(), "v") for label in labels)
    return oriented(frames, axes) if sorted(axes) == sorted("vrc") else frames
