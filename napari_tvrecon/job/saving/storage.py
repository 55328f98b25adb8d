"""Arrays and plain values in HDF5, checked as they are read, and written so that a full disk is an error."""

import io
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...common import memory


def put_array(group: h5py.Group, name: str, array: np.ndarray | None) -> None:
    if array is not None:
        array = np.asarray(array, order="C")
        group.create_dataset(name, data=array).attrs["crc32"] = np.uint32(zlib.crc32(array.ravel().data))


def get_array(group: h5py.Group, name: str) -> np.ndarray:
    stored = group[name]
    memory.require_memory(stored.nbytes, f"Reading the run's {name}", "Open it on a larger computer.")
    array = np.asarray(stored[()])
    if zlib.crc32(array.ravel().data) != stored.attrs["crc32"]:
        raise ValueError(f"{stored.name} fails its checksum")
    return array


def put_json(group: h5py.Group, name: str, value: Any) -> None:
    text = json.dumps(value, indent=1, default=lambda number: number.tolist()).encode()
    put_array(group, name, np.array(text))


def get_json(group: h5py.Group, name: str) -> Any:
    """Lists come back as tuples, as settings hold them."""
    return _with_tuples(json.loads(get_array(group, name).item()))


def _with_tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_tuples(item) for key, item in value.items()}
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value


@contextmanager
def new_file(path: Path) -> Iterator[h5py.File]:
    with _Deferring(path, "w+") as stream:
        with h5py.File(stream, "w", libver=("v108", "v108")) as file:
            yield file
        if stream.failure is not None:
            raise stream.failure


class _Deferring(io.FileIO):
    """Keeps a failure to write from HDF5, which then cannot close its file and may crash at exit."""

    failure: OSError | None = None

    def write(self, buffer: Any) -> int:
        left = whole = memoryview(buffer).cast("B")
        try:
            while len(left) and self.failure is None:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error.with_traceback(None)
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0
