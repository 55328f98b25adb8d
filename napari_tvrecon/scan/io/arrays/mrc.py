"""MRC tilt series, with their angles in the extended header or in a file beside them."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import mrcfile
import numpy as np
from mrcfile import dtypes, utils

from ....common.notes import Note
from .. import calibration
from ..angles import beside, mdoc
from ..choices import Picks
from ..errors import reading
from ..frames import Frames
from ..scan import Angles, Scan
from ..text import read_text
from .mapped import mapped_frames

_IMOD_STAMP = 1146047817
_IMOD_FIELDS = 152  # the byte at which IMOD keeps its stamp and flags
_RECORD_FIELDS = 128  # the byte of nint and nreal, which describe the extended header's records
_SERIALEM_BYTES = (2, 6, 4, 2, 2, 4, 2, 4, 2, 4, 2)  # what each flag adds to a record; the first is the tilt
_VOLUME_STACKS = range(401, 631)  # space groups


class Stack(NamedTuple):
    frames: Frames  # as stored
    axes: str  # which of z, y and x each stored axis is
    calibration: calibration.Calibration
    header: Any


def read(path: Path, picks: Picks) -> Scan:
    frames, axes, (voxel_size, unit), header = open_stack(path)
    sections = int(header.mz)
    if header.ispg in _VOLUME_STACKS and 1 < sections < frames.shape[0] and not frames.shape[0] % sections:
        time_point = picks.index("time_point", frames.shape[0] // sections, path)
        frames = frames.take(time_point * sections + np.arange(sections))
    listed, notes_file = beside.of_file(path), beside.mdoc_of(path)
    # The header's angles stay with their images when a stack is sorted, which those of an .mdoc do not.
    own = _header_angles(path, header) if listed in (None, notes_file) else None
    scan = Scan(
        frames,
        axes=(axes.translate(str.maketrans("zyx", "vrc")),),
        angles=own or listed,
        pixel_size=voxel_size[-1] if unit else None,
        unit=unit,
    )
    return _with_mdoc(scan, notes_file) if notes_file else scan


def open_stack(path: Path) -> Stack:
    # Microscopes often leave out the format's marks, which mrcfile then warns of.
    with reading(path), warnings.catch_warnings(action="ignore"):
        with mrcfile.open(path, header_only=True, permissive=True) as file:
            header, stated = file.header, calibration.of_mrc(file)
        shape = (int(header.nz), int(header.ny), int(header.nx))
        dtype = utils.data_dtype_from_header(header)
        stamp, flags = np.frombuffer(header.tobytes(), header.nx.dtype, 2, _IMOD_FIELDS)
        if dtype == np.int8 and stamp == _IMOD_STAMP and not flags & 1:
            dtype = np.dtype(np.uint8)  # IMOD's bytes are unsigned unless it says otherwise
        frames = mapped_frames(path, header.nbytes + int(header.nsymbt), shape, dtype)
    order = [int(header.maps), int(header.mapr), int(header.mapc)]
    axes = "".join(" xyz"[axis] for axis in order) if sorted(order) == [1, 2, 3] else "zyx"
    return Stack(frames, axes, stated, header)


def _header_angles(path: Path, header: Any) -> Angles | None:
    """From the record that SerialEM, Thermo Fisher's programs or their forerunners keep for each image."""
    order, count = header.nx.dtype.str[0], int(header.nz)
    with reading(path):
        extended = np.fromfile(path, np.uint8, max(int(header.nsymbt), 0), offset=header.nbytes).tobytes()
    integers, reals = map(int, np.frombuffer(header.tobytes(), f"{order}i2", 2, _RECORD_FIELDS))
    flagged = sum(size for bit, size in enumerate(_SERIALEM_BYTES) if reals >> bit & 1)
    if header.exttyp in (b"FEI1", b"FEI2") and len(extended) >= 4:
        offset = dtypes.get_ext_header_dtype(b"FEI1").fields["Alpha tilt"][1]
        step, kind, scale = int(np.frombuffer(extended, f"{order}i4", 1)[0]), "f8", 1
    elif header.exttyp != b"AGAR" and integers and integers == flagged:
        step, offset, kind, scale = integers * (reals & 1), 0, "i2", 100
    else:
        step, offset, kind, scale = 4 * (integers + reals), 4 * integers, "f4", 1
    dtype = np.dtype(order + kind)
    if offset < 0 or step < offset + dtype.itemsize or len(extended) < count * step:
        return None
    with np.errstate(invalid="ignore"):
        values = np.ndarray(count, dtype, extended, offset, (step,)).astype(float) / scale
    # Other programs leave zeros or rubbish in these bytes.
    is_sound = bool((np.abs(values) <= 720).all()) and np.ptp(values) > 0.1
    return Angles(values, "deg", f"the header of {path.name}") if is_sound else None


def _with_mdoc(scan: Scan, path: Path) -> Scan:
    """The pixel size, if the stack has none, and the direction of the tilt axis."""
    text = read_text(path, "SerialEM file")
    scan = replace(scan, files=(path,))
    if scan.unit is None and (spacing := mdoc.number(text, "PixelSpacing") or 0) > 0 and spacing != 1:
        scan = replace(scan, pixel_size=spacing, unit="Å")
    direction = mdoc.number(text, "Tilt axis angle")  # from the image's y
    if direction is None or scan.axes != ("vrc",):
        return scan
    quarters = round(direction / 90)
    scan = replace(scan, tilt=round(direction - 90 * quarters, 3))
    if quarters % 2:
        text = f"{path.name} puts the tilt axis {direction:g}° from the image's y, so it lies along x."
        scan = replace(scan, axes=("vcr",), notes=(Note(text, setting="axes"),))
    return scan
