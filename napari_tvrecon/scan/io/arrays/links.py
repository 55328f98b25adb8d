"""Following HDF5's links and virtual datasets to the files that hold the values.

HDF5 reads a virtual dataset whose source it cannot find as zeros, without a word.
"""

import math
import os
import posixpath
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from ....common.progress import checkpoint
from ..errors import ScanError, damaged, reading

_LONGEST_CHAIN = 16  # HDF5's own limit for links


@contextmanager
def open_file(path: Path) -> Iterator[h5py.File]:
    with reading(path), h5py.File(path, "r") as file:
        yield file


def dataset(file: h5py.File, name: str) -> h5py.Dataset:
    """The dataset, or an error that names the linked file which should hold it."""
    item = file.get(name)
    if isinstance(item, h5py.Dataset):
        return item
    _linked(file, name)
    raise ScanError(f"{Path(file.filename).name} has no array {name}.")


def files_of(file: h5py.File, name: str) -> tuple[Path, ...]:
    """Every file on the way to a dataset's values, at any depth. All are checked to be there."""
    found: list[Path] = []
    _gather(file, name, found, {})
    return tuple(dict.fromkeys(found))


def written_share(data: h5py.Dataset) -> float:
    """How much of a dataset has been given values."""
    if not data.size:
        return 0
    if data.is_virtual or data.external:
        return 1
    if data.chunks is None:
        return float(data.id.get_storage_size() > 0)
    needed = math.prod(-(-side // chunk) for side, chunk in zip(data.shape, data.chunks, strict=True))
    return data.id.get_num_chunks() / needed


def _gather(file: h5py.File, name: str, found: list[Path], open_ends: dict[tuple[Path, str], bool]) -> None:
    """`open_ends` tells of each dataset met so far whether its sources are still being followed."""
    checkpoint()
    found += [Path(file.filename), *_linked(file, name)]
    data = dataset(file, name)
    home = Path(data.file.filename)
    key = home.resolve(), data.name
    if open_ends.get(key):
        raise damaged(home, f"its virtual dataset {data.name} is its own source")
    if key in open_ends or not data.is_virtual:
        return
    open_ends[key] = True
    for (target, source), taken in _sources(data).items():
        path = home if target == "." else _located(home, target, "HDF5_VDS_PREFIX")
        with open_file(path) as other:
            _gather(other, source, found, open_ends)
            # A source of which only a part is taken may have been made with room to spare.
            share = written_share(other[source])
            if not share or (share < 1 and taken >= other[source].size):
                raise damaged(path, f"{source}, which {home.name} links to, was never written in full")
    open_ends[key] = False


def _sources(data: h5py.Dataset) -> Counter[tuple[str, str]]:
    """How many values each file and dataset gives. Of a series without an end, the first stands for all."""
    layout = data.id.get_create_plist()
    taken: Counter[tuple[str, str]] = Counter()
    for index in range(layout.get_virtual_count()):
        place = _unescaped(layout.get_virtual_filename(index)), _unescaped(layout.get_virtual_dsetname(index))
        is_bounded = None not in data.maxshape
        taken[place] += layout.get_virtual_vspace(index).get_select_npoints() if is_bounded else 0
    return taken


def _unescaped(name: str) -> str:
    return re.sub("%[%b]", lambda mark: "%" if mark[0] == "%%" else "0", name)


def _linked(file: h5py.File, name: str, depth: int = 0) -> list[Path]:
    """The files that external links lead through on the way to a name."""
    parts = [part for part in name.split("/") if part]
    for count in range(1, len(parts) + 1 if depth < _LONGEST_CHAIN else 0):
        place, rest = "/" + "/".join(parts[:count]), parts[count:]
        link = file.get(place, getlink=True)
        if isinstance(link, h5py.SoftLink):
            return _linked(file, posixpath.join(posixpath.dirname(place), link.path, *rest), depth + 1)
        if isinstance(link, h5py.ExternalLink):
            path = _located(Path(file.filename), link.filename, "HDF5_EXT_PREFIX")
            with open_file(path) as other:
                return [path, *_linked(other, posixpath.join(link.path, *rest), depth + 1)]
    return []


def _is_absolute(target: str) -> bool:
    """Windows takes a Linux beamline's /data/scan.h5 for relative to a drive, but HDF5 there does not."""
    return target.startswith("/") or Path(target).is_absolute()


def _located(home: Path, target: str, variable: str) -> Path:
    """Where HDF5 finds a file that `home` names: it tries these places in this order, and no others."""
    named = Path(target)
    short = Path(named.name) if _is_absolute(target) else named
    prefixes = os.environ.get(variable, "").replace("${ORIGIN}", str(home.parent)).split(os.pathsep)
    folders = [*map(Path, filter(None, prefixes)), home.parent, Path.cwd(), home.resolve().parent]
    for place in [named] * _is_absolute(target) + [folder / short for folder in folders]:
        if place.is_file():
            return place
    is_moved = (home.parent / named.name).exists()
    remedy = f"Move {named.name} back there" if is_moved else "Copy it along, keeping the folders"
    raise ScanError(f"{home.name} links to {target}, which is missing. {remedy}.")
