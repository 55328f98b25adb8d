"""What the HDF5 layouts share: opening, links, attributes and lazy datasets."""

import math
import posixpath
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..memory import format_bytes, require_memory
from . import units
from .errors import ScanError, damaged, reading
from .frames import Frames
from .picking import Arrays
from .scan import Angles

_FIRST_PLUGIN_FILTER = 256  # HDF5 keeps lower numbers for its own filters


@contextmanager
def open_file(path: Path) -> Iterator[h5py.File]:
    with reading(path), h5py.File(path, "r") as file:
        yield file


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


def dataset(file: h5py.File, name: str) -> h5py.Dataset:
    """The dataset, or an error that names the linked file which should hold it."""
    item = file.get(name)
    if isinstance(item, h5py.Dataset):
        return item
    link = file.get(name, getlink=True)
    for _ in range(16):  # HDF5's own limit for a chain of links
        if isinstance(link, h5py.SoftLink):
            name = posixpath.join(posixpath.dirname(name), link.path)
            link = file.get(name, getlink=True)
    if isinstance(link, h5py.ExternalLink):
        raise _missing_link(Path(file.filename), link.filename)
    raise ScanError(f"{Path(file.filename).name} has no array {name}.")


def frames(file: h5py.File, name: str, *, may_be_blank: bool = False) -> Frames:
    """Unless `may_be_blank`, parts that were never written are an error rather than zeros."""
    data, path = dataset(file, name), Path(file.filename)
    stack = Frames(partial(_opened, path, name), data.shape or (), data.dtype)
    if not (may_be_blank or data.is_virtual or data.external or _is_written(data)):
        claimed = format_bytes(math.prod(data.shape) * data.dtype.itemsize)
        raise damaged(path, f"{name} claims {claimed}, but not all of it was written")
    linked_files(file, name)
    return stack


def linked_files(file: h5py.File, name: str) -> tuple[Path, ...]:
    """The files that hold a dataset. HDF5 would read a missing part of a virtual one as zeros."""
    data = dataset(file, name)
    home = Path(data.file.filename)
    found = [home]
    parts = {part.file_name for part in data.virtual_sources()} - {"."} if data.is_virtual else set()
    for part in sorted(parts):
        places = [place for place in (home.parent / part, home.parent / Path(part).name) if place.exists()]
        if not places:
            raise _missing_link(home, part)
        found.append(places[0])
    return tuple(found)


def angles(file: h5py.File, name: str) -> Angles:
    data = dataset(file, name)
    require_memory(8 * data.size, f"The list of angles {name}", "Check that the file is sound.")
    unit = units.angle_unit(_units(data)) or units.angle_unit(posixpath.basename(name))
    return Angles(np.ravel(data[()]).astype(float), unit, f"{name} in {Path(file.filename).name}")


def length(group: h5py.Group, *names: str) -> tuple[float, str] | None:
    """The size and unit of the first of these fields that states both."""
    for name in names:
        field = group.get(name)
        if isinstance(field, h5py.Dataset) and field.dtype.kind in "iuf" and field.size:
            value = abs(float(str(field[(0,) * field.ndim])))  # by way of text, float32 0.1 stays 0.1
            unit = units.length_unit(_units(field))
            if unit and 0 < value < math.inf:
                # Attenuation per metre is a number that nobody quotes.
                return (units.convert(value, "m", "mm"), "mm") if unit == "m" else (value, unit)
    return None


def pixel_fields(width: tuple[float, str] | None, height: tuple[float, str] | None) -> dict[str, Any]:
    """The fields of a Scan that describe its pixels."""
    if width is None:
        return {}
    size, unit = width
    return {"pixel_size": size, "unit": unit, "pixel_height": height and units.convert(*height, unit)}


def _units(data: h5py.Dataset) -> str:
    return text(data.attrs.get("units", data.attrs.get("unit")))


def _is_written(data: h5py.Dataset) -> bool:
    if data.chunks is None:
        return data.id.get_storage_size() > 0
    needed = math.prod(-(-side // chunk) for side, chunk in zip(data.shape, data.chunks, strict=True))
    return data.id.get_num_chunks() >= needed


def _missing_link(path: Path, target: str) -> ScanError:
    return ScanError(
        f"{path.name} links to {target}, which is missing or damaged. Copy it along, keeping the folders."
    )


@contextmanager
def _opened(path: Path, name: str) -> Iterator[h5py.Dataset]:
    with open_file(path) as file:
        data = dataset(file, name)
        layout = data.id.get_create_plist()
        filters = [layout.get_filter(index)[0] for index in range(layout.get_nfilters())]
        if data.is_virtual or max(filters, default=0) >= _FIRST_PLUGIN_FILTER:
            import hdf5plugin  # noqa: F401  (registers Blosc, LZ4, Bitshuffle, Zstandard and more)
        yield data


class Hdf5Arrays(Arrays):
    def __init__(self, file: h5py.File) -> None:
        self.file, self.path = file, Path(file.filename)

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:  # type: ignore[override]
        datasets = [(name, item) for name, item in walk(self.file) if isinstance(item, h5py.Dataset)]
        # Links give one dataset several names.
        unique = {item.id: (name, item) for name, item in reversed(datasets)}.values()
        return {
            name: item.shape for name, item in reversed(unique) if item.dtype.kind in "biuf" and item.ndim
        }

    def find(self, name: str) -> str | None:
        full_name = "/" + name.strip("/")
        return full_name if full_name in self.file else None

    def frames(self, name: str) -> Frames:
        return frames(self.file, name)

    def angles(self, name: str) -> Angles:
        return angles(self.file, name)
