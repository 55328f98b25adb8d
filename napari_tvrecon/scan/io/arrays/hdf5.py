"""What the HDF5 layouts share: attributes, lengths and lazy datasets."""

import math
import posixpath
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ....common import units
from ....common.memory import format_bytes, require_memory
from ..errors import damaged
from ..frames import Frames
from ..scan import Angles
from .links import dataset, files_of, open_file, written_share

_FIRST_PLUGIN_FILTER = 256  # HDF5 keeps lower numbers for its own filters
_KEV = {"ev": 1e-3, "kev": 1.0, "mev": 1e3, "j": 6.241509e15}


def text(value: Any) -> str:
    """An attribute as a string, whether it was stored as bytes, text or an array of either."""
    parts = [] if value is None else np.ravel(value).tolist()
    return ":".join(part.decode(errors="replace") if isinstance(part, bytes) else str(part) for part in parts)


def walk(group: h5py.Group, name: str = "", seen: set[Any] | None = None) -> Iterator[tuple[str, Any]]:
    """Every group and dataset with its path from the root, through links that work."""
    seen = {group.id} if seen is None else seen
    for key in group:
        try:
            item = group.get(key)
        except (OSError, RuntimeError):  # a loop of links, or a link into a damaged file
            continue
        if isinstance(item, h5py.Dataset):
            yield f"{name}/{key}", item
        elif isinstance(item, h5py.Group) and item.id not in seen:
            seen.add(item.id)
            yield f"{name}/{key}", item
            yield from walk(item, f"{name}/{key}", seen)


def frames(file: h5py.File, name: str, *, may_be_blank: bool = False) -> Frames:
    """Unless `may_be_blank`, parts that were never written are an error rather than zeros."""
    data, path = dataset(file, name), Path(file.filename)
    # The sources of a virtual dataset are mostly a detector's compressed frames.
    is_tall = data.chunks is not None and data.ndim == 3 and 4 * data.chunks[1] > data.shape[1]
    is_packed = data.is_virtual or (is_tall and data.id.get_create_plist().get_nfilters() > 0)
    stack = Frames(
        partial(_opened, path, name),
        data.shape or (),
        data.dtype,
        unpacked_whole=is_packed,
        files=files_of(file, name),
    )
    if written_share(data) < 1 and not may_be_blank:
        claimed = format_bytes(math.prod(data.shape) * data.dtype.itemsize)
        raise damaged(path, f"{name} claims {claimed}, but not all of it was written")
    return stack


def angles(file: h5py.File, name: str) -> Angles:
    data, files = dataset(file, name), files_of(file, name)
    require_memory(8 * data.size, f"The list of angles {name}", "Check that the file is sound.")
    unit = units.angle_unit(unit_of(data)) or units.angle_unit(posixpath.basename(name))
    return Angles(np.ravel(data[()]).astype(float), unit, f"{name} in {Path(file.filename).name}", files)


def number(group: h5py.Group, name: str) -> float | None:
    """The first value of a numeric field."""
    field = group.get(name)
    if not isinstance(field, h5py.Dataset) or field.dtype.kind not in "biuf" or not field.size:
        return None
    first = field[(0,) * field.ndim]
    return float(str(first) if field.dtype.kind == "f" else first)  # by way of text, float32 0.1 stays 0.1


def length(group: h5py.Group, *names: str, default_unit: str = "") -> tuple[float, str] | None:
    """The size and unit of the first of these fields that has both."""
    for name in names:
        value = abs(number(group, name) or 0)
        if 0 < value < math.inf and (unit := units.length_unit(unit_of(group[name]) or default_unit)):
            # Attenuation per metre is a number that nobody quotes.
            return (units.convert(value, "m", "mm"), "mm") if unit == "m" else (value, unit)
    return None


def pixel_fields(width: tuple[float, str] | None, height: tuple[float, str] | None) -> dict[str, Any]:
    """The fields of a Scan that describe its pixels."""
    if width is None:
        return {}
    size, unit = width
    return {"pixel_size": size, "unit": unit, "pixel_height": height and units.convert(*height, unit)}


def beam_fields(group: h5py.Group, *energies: str, distance: tuple[float, str] | None) -> dict[str, Any]:
    """The fields of a Scan that phase retrieval needs. The energy is the first of these that is there."""
    fields = {"propagation_mm": distance and units.convert(*distance, "mm")}
    for name in energies:
        if 0 < (energy := number(group, name) or 0) < math.inf:
            # No beamline reaches a thousand keV.
            unit = unit_of(group[name]).strip().lower() or ("ev" if energy >= 1000 else "kev")
            if unit in _KEV:
                return fields | {"energy": energy * _KEV[unit]}
    return fields


def unit_of(data: h5py.Dataset) -> str:
    return text(data.attrs.get("units", data.attrs.get("unit")))


@contextmanager
def _opened(path: Path, name: str) -> Iterator[h5py.Dataset]:
    with open_file(path) as file:
        data = dataset(file, name)
        layout = data.id.get_create_plist()
        filters = [layout.get_filter(index)[0] for index in range(layout.get_nfilters())]
        if data.is_virtual or max(filters, default=0) >= _FIRST_PLUGIN_FILTER:
            import hdf5plugin  # noqa: F401  (registers Blosc, LZ4, Bitshuffle, Zstandard and more)
        yield data
