"""MATLAB files, v5 and v7.3: the struct of the HelTomo toolbox, or loose arrays."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ....common import units
from ....common.memory import require_memory
from ..angles import beside, euler
from ..choices import Picks
from ..errors import reading
from ..frames import Frames
from ..scan import Angles, Arrays, Scan
from . import hdf5, links
from .picking import pick

_SMALL = 2**20  # arrays of a v7.3 file with up to this many values are read at once
# A photon-counting detector gives a sinogram for each range of energies.
_SINOGRAM = re.compile(r"(.*\.|)sinogram(Total|Low|High)?")


class MatlabArrays(Arrays):
    """Variables by their dotted names, such as ``CtData.parameters.angles``."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with reading(path):
            self.variables = dict(_version_73(path) if h5py.is_hdf5(path) else _version_5(path))
        self.shapes = {
            name: value.shape
            for name, value in self.variables.items()
            if not isinstance(value, str) and math.prod(value.shape) > 1
        }

    def frames(self, name: str) -> Frames:
        value = self.variables[name]
        return value if isinstance(value, Frames) else Frames.of(value)

    def angles(self, name: str) -> Angles:
        value = self.variables[name]
        values = np.asarray(value.read() if isinstance(value, Frames) else value, float)
        return euler.listed(
            Angles(values, units.angle_unit(name.split(".")[-1]), f"{name} in {self.path.name}")
        )


def read(path: Path, picks: Picks) -> Scan:
    arrays, data = MatlabArrays(path), picks.data
    found = [_SINOGRAM.fullmatch(name) for name in arrays.shapes if data in (None, name)]
    sinograms = [match for match in found if match and f"{match[1]}parameters.angles" in arrays.shapes]
    if len(sinograms) == 1:
        return replace(_heltomo(arrays, sinograms[0][1], sinograms[0][0]), arrays=arrays)
    scan = pick(arrays, data)
    angles = scan.angles or beside.of_file(path)
    return replace(scan, axes=("vrc", "rcv", "cvr"), axes_are_open=True, angles=angles, arrays=arrays)


def _heltomo(arrays: MatlabArrays, struct: str, sinogram: str) -> Scan:
    def parameter(name: str) -> Any:
        return arrays.variables.get(f"{struct}parameters.{name}")

    def length(name: str) -> float | None:
        value = parameter(name)
        return float(value) if isinstance(value, np.ndarray) and value.shape == () else None

    pixel_size = length("pixelSizePost")
    if pixel_size is None and (unbinned := length("pixelSize")):
        pixel_size = unbinned * (length("binningPost") or 1)
    return Scan(
        arrays.frames(sinogram),
        axes=("cvr", "vrc", "rcv"),  # the toolbox keeps 3D data in the order that ASTRA takes
        angles=replace(arrays.angles(f"{struct}parameters.angles"), unit="deg"),
        values="line-integrals",
        pixel_size=pixel_size,
        source_origin=length("distanceSourceOrigin"),
        source_detector=length("distanceSourceDetector"),
        unit=units.length_unit(parameter("distanceUnit")) or "mm",
    )


def _version_5(path: Path) -> Iterator[tuple[str, Any]]:
    from scipy.io import loadmat, whosmat  # slow to import

    with path.open("rb") as file:
        values = sum(math.prod(shape) for _, shape, kind in whosmat(file) if kind != "sparse")
        require_memory(8 * values, f"Reading {path.name}", "Save it with -v7.3, which is read in parts.")
        file.seek(0)
        yield from _flattened(loadmat(file, simplify_cells=True), "")


def _flattened(struct: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, str):
            yield prefix + name, value
        elif isinstance(value, np.ndarray | int | float) and np.asarray(value).dtype.kind in "biuf":
            yield prefix + name, np.asarray(value)


def _version_73(path: Path) -> Iterator[tuple[str, Any]]:
    """This version is HDF5 with the axes reversed, and text as UTF-16 numbers."""
    with links.open_file(path) as file:
        for place, item in hdf5.walk(file):
            if place.startswith("/#") or not isinstance(item, h5py.Dataset) or item.dtype.kind not in "biuf":
                continue
            if {"MATLAB_empty", "MATLAB_object_decode"} & set(item.attrs):
                continue  # these hold an array's size or an object's address, not values
            name = place[1:].replace("/", ".")
            if hdf5.text(item.attrs.get("MATLAB_class")) == "char":
                yield name, np.asarray(item[()], "<u2").tobytes().decode("utf-16-le", "replace")
            elif item.size <= _SMALL:
                yield name, np.squeeze(item[...]).T
            elif item.ndim in (2, 3):
                yield name, hdf5.frames(file, place).transpose((2, 1, 0))
