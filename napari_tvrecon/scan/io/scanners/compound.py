"""Streams of a Microsoft compound (OLE) file, located once and then read without the library.

olefile parses the file's whole table of sectors at each opening, which takes seconds for a large scan.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import olefile

from ..errors import damaged, reading, require_bytes


@dataclass(frozen=True)
class Stream:
    """Where a stream lies in its file, as runs of (offset, size). A short one is kept as `content`."""

    runs: tuple[tuple[int, int], ...]
    content: bytes = b""

    def read(self, file: BinaryIO, start: int, stop: int) -> bytes:
        parts, passed = [self.content[start:stop]], 0
        for offset, size in self.runs:
            first, last = max(start - passed, 0), min(stop - passed, size)
            if first < last:
                file.seek(offset + first)
                parts.append(file.read(last - first))
            passed += size
        return b"".join(parts)


class CompoundFile:
    def __init__(self, path: Path, ole: olefile.OleFileIO) -> None:
        self.path, self._ole = path, ole
        self._next = np.asarray(ole.fat, np.int64)
        self._run_ends = np.flatnonzero(self._next != np.arange(1, len(self._next) + 1))

    def values(self, name: str, dtype: str) -> np.ndarray:
        """Empty if there is no such stream."""
        content = self._ole.openstream(name).read() if self._entry(name) else b""
        return np.frombuffer(content, dtype, len(content) // np.dtype(dtype).itemsize)

    def has(self, name: str) -> bool:
        return self._entry(name) is not None

    def stream(self, name: str, size: int) -> Stream:
        """The first `size` bytes of a stream, which must all be there."""
        entry = self._entry(name)
        if entry is None or entry.size < size:
            raise damaged(self.path, f"{name} is missing or incomplete")
        if entry.size < self._ole.minisectorcutoff:
            return Stream((), self._ole.openstream(name).read())
        runs, sector, sector_size = [], entry.isectStart, self._ole.sectorsize
        while size > 0:
            if sector >= len(self._next):
                raise damaged(self.path, f"{name} is incomplete")
            last = int(self._run_ends[np.searchsorted(self._run_ends, sector)])
            runs.append(((sector + 1) * sector_size, min(size, (last - sector + 1) * sector_size)))
            size, sector = size - runs[-1][1], int(self._next[last])
        require_bytes(self.path, max(map(sum, runs)))
        return Stream(tuple(runs))

    def _entry(self, name: str) -> olefile.olefile.OleDirectoryEntry | None:
        entry = self._ole.root
        for part in name.lower().split("/"):
            entry = entry and entry.kids_dict.get(part)
        return entry


@contextmanager
def open_compound(path: Path) -> Iterator[CompoundFile]:
    with reading(path), path.open("rb") as file, olefile.OleFileIO(file) as ole:
        yield CompoundFile(path, ole)
