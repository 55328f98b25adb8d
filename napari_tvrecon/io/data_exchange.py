"""Data Exchange, the HDF5 layout of the Advanced Photon Source and TomoPy."""

from pathlib import Path

import h5py
import numpy as np

from ..memory import require_memory
from . import hdf5
from .frames import Frames
from .scan import Angles, Scan

_DETECTOR = "measurement/instrument/detector"
_RESOLUTION = "measurement/instrument/detection_system/objective/resolution"


def matches(file: h5py.File) -> bool:
    return isinstance(file.get("exchange"), h5py.Group) and "data" in list(file["exchange"])


def read(file: h5py.File) -> Scan:
    present = list(file["exchange"])
    stacks = {name: _stack(file, name) for name in ("data", "data_white", "data_dark") if name in present}
    frames, notes = stacks["data"], []
    if "theta" in present:
        angles = hdf5.angles(file, "/exchange/theta")
    else:
        views = frames.shape[0]
        require_memory(8 * views, "The list of angles", "Check that the file is sound.")
        angles = Angles(np.linspace(0, 180, views), "deg", "the Data Exchange default")
        notes.append(f"{Path(file.filename).name} holds no angles; its format then means 0° to 180°.")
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
        stacks.get("data_white"),
        stacks.get("data_dark"),
        axes=("vrc",),
        angles=angles,
        files=tuple(path for name in stacks for path in hdf5.linked_files(file, f"/exchange/{name}")),
        notes=tuple(notes),
        **hdf5.pixel_fields(width, height),
    )


def _stack(file: h5py.File, name: str) -> Frames:
    """The frames as (view, row, column), whatever order their ``axes`` attribute states."""
    frames = hdf5.frames(file, f"/exchange/{name}", may_be_blank=name == "data_dark")
    labels = hdf5.text(file["exchange"][name].attrs.get("axes")).split(":")
    axes = [{"y": "r", "x": "c"}.get(label.strip(), "v") for label in labels]
    return frames.transpose([axes.index(axis) for axis in "vrc"]) if sorted(axes) == sorted("vrc") else frames
