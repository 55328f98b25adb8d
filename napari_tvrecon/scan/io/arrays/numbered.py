"""HDF5 files with a group or a dataset for each view, seen as one stack and one list of angles."""

import re
from collections import defaultdict
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from ....common import units
from ....common.progress import checkpoint, steps
from .. import names
from ..errors import ScanError, sides
from ..frames import ALL, Frames, Selection
from ..scan import Angles
from . import hdf5

_FEWEST_VIEWS = 5  # fewer numbered images are likelier scans of their own
_NUMBER = re.compile(r"((?<![^_ /])-)?\d+(\.\d+)?")


def families(file: h5py.File) -> dict[str, list[str]]:
    """Images, and single angles, whose names differ only in the numbers of one part, which # stands for.

    An attribute goes by the name that a dataset in its place would have.
    """
    members = []
    for name, item in hdf5.walk(file):
        members += [
            f"{name}/{key}" for key in item.attrs if names.names_angles(key) and _is_number(item.attrs[key])
        ]
        if isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf":
            members += [name] * (
                item.ndim == 2 or (item.size == 1 and names.names_angles(name.split("/")[-1]))
            )
    found = defaultdict(list)
    for name in members:
        parts = name.split("/")
        for place in (place for place, part in enumerate(parts) if _NUMBER.search(part)):
            found["/".join([*parts[:place], _NUMBER.sub("#", parts[place]), *parts[place + 1 :]])].append(
                name
            )
    return {
        pattern: sorted(family, key=lambda name: [float(each[0]) for each in _NUMBER.finditer(name)])
        for pattern, family in found.items()
        if len(family) >= (2 if names.role(names.words(pattern)) else _FEWEST_VIEWS)
    }


def shape(file: h5py.File, family: list[str]) -> tuple[int, ...]:
    first = _stored(file, family[0])
    return (len(family), *first.shape[: 2 * (first.size > 1)])


def frames(file: h5py.File, family: list[str]) -> Frames:
    images = [hdf5.frames(file, name) for name in steps(family, "Opening the frames")]
    for name, image in zip(family, images, strict=True):
        if image.stored_shape != images[0].stored_shape:
            raise ScanError(
                f"The frames are of mixed size: {name} in {Path(file.filename).name} holds "
                f"{sides(image.stored_shape)} pixels, and the first {sides(images[0].stored_shape)}."
            )
    return Frames(
        lambda: nullcontext(_Stack(images)),
        (len(images), *images[0].stored_shape),
        np.result_type(*{image.dtype for image in images}),
        files=tuple(dict.fromkeys(path for image in images for path in image.files)),
    )


def angles(file: h5py.File, pattern: str, family: list[str]) -> Angles:
    stored = [_stored(file, name) for name in family]
    unit = units.angle_unit(hdf5.unit_of(stored[0]) if isinstance(stored[0], h5py.Dataset) else "")
    values = np.array([np.ravel(each[()])[0] for each in stored], float)
    return Angles(values, unit or units.angle_unit(pattern), f"{pattern} in {Path(file.filename).name}")


def _stored(file: h5py.File, name: str) -> h5py.Dataset | np.ndarray:
    holder, _, key = name.rpartition("/")
    attributes = file[holder or "/"].attrs
    return np.asarray(attributes[key]) if key in attributes else file[name]


def _is_number(value: object) -> bool:
    return np.size(value) == 1 and np.asarray(value).dtype.kind in "iuf"  # type: ignore[arg-type]


@dataclass(frozen=True)
class _Stack:
    images: list[Frames]

    def __getitem__(self, key: tuple[slice, Selection, Selection]) -> np.ndarray:
        parts = []
        for image in self.images[key[0]]:
            checkpoint()
            parts.append(image.read(key[1], ALL, key[2])[:, 0])
        return np.stack(parts)
