"""HDF5 files: in the layout of Data Exchange, in that of NeXus, or as loose arrays."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

import h5py

from ..angles import euler
from ..choices import Picks
from ..frames import Frames
from ..scan import Angles, Arrays, Scan
from . import data_exchange, hdf5, nexus, numbered
from .links import open_file
from .picking import pick


def read(path: Path, picks: Picks) -> Scan:
    arrays, data = Hdf5Arrays(path), None if picks.data is None else "/" + picks.data.strip("/")
    with open_file(path) as file:
        if data_exchange.matches(file) and data in (None, "/exchange/data"):
            scan = data_exchange.read(file)
        elif detectors := [name for name in nexus.detectors(file) if data in (None, f"{name}/data")]:
            scan = nexus.read(file, detectors, picks)
        else:
            scan = pick(arrays, picks.data)
    return replace(scan, arrays=arrays)


class Hdf5Arrays(Arrays):
    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def _families(self) -> dict[str, list[str]]:
        with open_file(self.path) as file:
            return numbered.families(file)

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:  # type: ignore[override]
        with open_file(self.path) as file:
            datasets = [(name, item) for name, item in hdf5.walk(file) if isinstance(item, h5py.Dataset)]
            # Links give one dataset several names.
            unique = reversed({item.id: (name, item) for name, item in reversed(datasets)}.values())
            stacked = {name for family in self._families.values() for name in family}
            return {pattern: numbered.shape(file, family) for pattern, family in self._families.items()} | {
                name: item.shape
                for name, item in unique
                if item.dtype.kind in "biuf" and item.ndim and name not in stacked
            }

    def find(self, name: str) -> str | None:
        full_name = "/" + name.strip("/")
        with open_file(self.path) as file:
            return full_name if full_name in file or self._family(full_name) else None

    def frames(self, name: str) -> Frames:
        with open_file(self.path) as file:
            return (
                numbered.frames(file, family) if (family := self._family(name)) else hdf5.frames(file, name)
            )

    def angles(self, name: str) -> Angles:
        with open_file(self.path) as file:
            if family := self._family(name):
                return numbered.angles(file, name, family)
            angles = hdf5.angles(file, name)
            return euler.listed(replace(angles, values=angles.values.reshape(file[name].shape)))

    def _family(self, name: str) -> list[str] | None:
        return self._families.get(name) if "#" in name else None
