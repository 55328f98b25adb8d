"""Volumes as multiscale OME-Zarr 0.5, which several processes can fill at once, a slab each."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec

from ...common import units
from .errors import reading

_UNITS = {
    "m": "meter",
    "cm": "centimeter",
    "mm": "millimeter",
    "µm": "micrometer",
    "nm": "nanometer",
    "Å": "angstrom",
}
_COARSEST_SIDE = 256  # voxels, so that a viewer can hold the last level whole
_TILE = 512  # voxels a side: a chunk of 1 MiB, which is quick to read and few enough to store


@dataclass(frozen=True, eq=False)
class Pyramid:
    levels: list[zarr.Array]  # lazy, the finest first
    voxel_size: tuple[float, ...]
    unit: str | None


def level_count(shape: Sequence[int]) -> int:
    return 1 + max(1, math.ceil(math.log2(max(shape[1:]) / _COARSEST_SIDE)))


def create(
    path: Path, name: str, shape: Sequence[int], voxel_size: Sequence[float], unit: str | None, slab: int
) -> zarr.Group:
    """A float32 (z, y, x) image of zeros, in which slabs of `slab` slices share no chunk at any level.

    Each level halves y and x, and z for as long as that leaves whole slices in a slab.
    """
    group = zarr.create_group(path, zarr_format=3)
    datasets = []
    for level in range(level_count(shape)):
        factors = (math.gcd(slab, 2**level), 2**level, 2**level)
        sides = [-(-side // factor) for side, factor in zip(shape, factors, strict=True)]
        tile = [min(side, _TILE) for side in sides[1:]]
        slices = slab // factors[0]
        depth = max(d for d in range(1, _TILE**2 // math.prod(tile) + 1) if slices % d == 0)
        group.create_array(
            str(level),
            shape=tuple(sides),
            chunks=(depth, *tile),
            dtype="float32",
            fill_value=0,
            compressors=BloscCodec(cname="lz4", shuffle="shuffle"),
            dimension_names=("z", "y", "x"),
        )
        scale = np.multiply(factors, voxel_size, dtype=float)
        transformations = [
            {"type": "scale", "scale": scale.tolist()},
            {"type": "translation", "translation": ((scale - voxel_size) / 2).tolist()},
        ]
        datasets.append({"path": str(level), "coordinateTransformations": transformations})
    length = {"unit": _UNITS[unit]} if unit in _UNITS else {}
    axes = [{"name": axis, "type": "space", **length} for axis in "zyx"]
    multiscale: Any = {"name": name, "axes": axes, "datasets": datasets, "type": "mean"}
    group.attrs["ome"] = {"version": "0.5", "multiscales": [multiscale]}
    return group


def write_slab(path: Path, first: int, slices: np.ndarray) -> None:
    """Write one of the slabs that `create` was told of into every level, and see it onto the disk."""
    group = zarr.open_group(path, mode="r+")
    finer = np.full(3, np.inf)
    for dataset in _multiscale(group)["datasets"]:
        scale = np.array(_scale(dataset))
        for axis in np.flatnonzero(scale > finer).tolist():
            slices = _halved(slices, axis)
            first //= 2 if axis == 0 else 1
        finer = scale
        level = zarr.open_array(path / dataset["path"], mode="r+")
        depth = level.chunks[0]
        # A layer of chunks at a time, since Zarr holds copies of all that it is given.
        for start in range(0, len(slices), depth):
            layer = slices[start : start + depth]
            level[first + start : first + start + len(layer)] = layer
        for index in range(first // depth, -(-(first + len(slices)) // depth)):
            _flush(path / dataset["path"] / "c" / str(index))


def read(path: Path) -> Pyramid:
    with reading(path):
        multiscale = _multiscale(zarr.open_group(path, mode="r"))
        datasets = multiscale["datasets"]
        levels = [zarr.open_array(path / dataset["path"], mode="r") for dataset in datasets]
        unit = units.length_unit(multiscale["axes"][-1].get("unit"))
        return Pyramid(levels, tuple(_scale(datasets[0])), unit)


def _multiscale(group: Any) -> dict[str, Any]:
    return group.attrs["ome"]["multiscales"][0]


def _scale(dataset: dict[str, Any]) -> list[float]:
    return dataset["coordinateTransformations"][0]["scale"]


def _halved(values: np.ndarray, axis: int) -> np.ndarray:
    """Means of pairs. An odd one out stays as it is."""
    values = np.moveaxis(values, axis, 0)
    means, pairs = values[::2].copy(order="K"), len(values) // 2
    means[:pairs] += values[1::2]
    means[:pairs] /= 2
    return np.moveaxis(means, 0, axis)


def _flush(folder: Path) -> None:
    for chunk in folder.glob("*/*"):
        if chunk.name.isdigit():  # not what another writer has in hand
            with chunk.open("rb+") as written:
                os.fsync(written.fileno())
