"""Images of any format, from any number of files, as one lazy stack."""

import itertools
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ....common.progress import checkpoint, steps
from .. import calibration, formats
from ..choices import Picks
from ..errors import ScanError, reading, sides
from ..frames import Frames, Selection


@dataclass(frozen=True)
class Image:
    """One page of a file. Where its pixels lie uncompressed at `offset`, single rows can be read."""

    path: Path
    page: int
    shape: tuple[int, ...]
    dtype: np.dtype
    offset: int | None = None
    value_line: calibration.Line | None = None
    sample: int | None = None  # of a colour image, the one to take
    rank: float | None = None  # its place in the series, if the file states one


Unpacker = Callable[[Path, list[Image]], Generator[np.ndarray, None, None]]


def frames(paths: Sequence[Path], picks: Picks) -> Frames:
    """The images of these files, in order, as (image, height, width). All files have one format."""
    reader = reader_of(paths[0])
    images = []
    for path in steps(paths, "Opening the frames"):
        with reading(path):
            images += reader.images(path, picks)
    if None not in {image.rank for image in images}:
        images.sort(key=lambda image: image.rank)
    return stacked(images, reader.unpack)


def stacked(images: Sequence[Image], unpack: Unpacker) -> Frames:
    """`unpack` yields the pixels of some images of one file."""
    shape, _ = Counter(image.shape for image in images).most_common(1)[0]
    for image in images:
        if image.shape != shape:
            raise ScanError(
                f"The frames are of mixed size: {image.path.name} holds {sides(image.shape)} pixels, "
                f"and most hold {sides(shape)}. Remove or replace that frame."
            )
    kinds = {(image.dtype, image.value_line) for image in images}
    dtype = np.result_type(*(calibration.true_values(np.zeros(1, stored), line) for stored, line in kinds))
    return Frames(
        lambda: nullcontext(_Stack(images, unpack)),
        (len(images), *shape),
        dtype,
        unpacked_whole=any(image.offset is None for image in images),
        files=tuple(dict.fromkeys(image.path for image in images)),
    )


def reader_of(path: Path) -> Any:
    """The module with `images(path, picks)` and `unpack(path, images)` for this file.

    It has `described(scan, paths)` too, if such files say more of a scan.
    """
    kind = formats.of(path)
    if kind not in formats.holding("frames"):
        raise ScanError(f"{path.name} is no frame. Give one scan file, or {formats.listed('frames')} frames.")
    return import_module(f"{__package__}.{kind}")


@dataclass(frozen=True)
class _Stack:
    images: Sequence[Image]
    unpack: Unpacker

    def __getitem__(self, key: tuple[slice, Selection, Selection]) -> np.ndarray:
        parts = []
        for path, group in itertools.groupby(self.images[key[0]], lambda image: image.path):
            images = list(group)
            packed = [image for image in images if image.offset is None]
            with reading(path), closing(self.unpack(path, packed)) as unpacked:
                for image in images:
                    checkpoint()
                    if image.offset is None:
                        pixels = next(unpacked)
                    else:
                        pixels = np.memmap(path, image.dtype, "r", image.offset, image.shape)
                    parts.append(calibration.true_values(np.array(pixels[key[1:]]), image.value_line))
        return np.stack(parts)
