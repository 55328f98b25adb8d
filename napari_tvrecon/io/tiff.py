"""TIFF: a sinogram or a stack in one file, or a stack spread over many."""

import itertools
import logging
import math
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from . import calibration
from .errors import ScanError, damaged, reading, require_bytes, sides
from .frames import Frames, Selection

SUFFIXES = (".tif", ".tiff")
# No lossless codec shrinks a measured image by more than this.
_MOST_COMPRESSION = 100_000


@dataclass(frozen=True)
class _Image:
    """One page of a file. Where its pixels lie uncompressed at `offset`, single rows can be read."""

    path: Path
    page: int
    shape: tuple[int, ...]
    dtype: np.dtype
    offset: int | None
    value_line: calibration.Line | None


@dataclass(frozen=True)
class _Stack:
    images: Sequence[_Image]

    def __getitem__(self, key: tuple[slice, Selection, Selection]) -> np.ndarray:
        parts = []
        for path, images in itertools.groupby(self.images[key[0]], lambda image: image.path):
            with reading(path), ExitStack() as cleanup:
                file = None
                for image in images:
                    if image.offset is not None:
                        pixels: np.ndarray = np.memmap(path, image.dtype, "r", image.offset, image.shape)
                    else:
                        file = file or cleanup.enter_context(_open(path))
                        pixels = file.pages[image.page].asarray()
                    parts.append(calibration.true_values(np.array(pixels[key[1:]]), image.value_line))
        return np.stack(parts)


def frames(paths: Sequence[Path]) -> Frames:
    """Every page of these files, in order, as (page, height, width)."""
    images = [image for path in paths for image in _images(path)]
    shape, _ = Counter(image.shape for image in images).most_common(1)[0]
    for image in images:
        if image.shape != shape:
            raise ScanError(
                f"The frames are of mixed size: {image.path.name} holds {sides(image.shape)} pixels, "
                f"and most hold {sides(shape)}. Remove or replace that frame."
            )
    kinds = {(image.dtype, image.value_line) for image in images}
    dtype = np.result_type(*(calibration.true_values(np.zeros(1, stored), line) for stored, line in kinds))
    return Frames(lambda: nullcontext(_Stack(images)), (len(images), *shape), dtype)


def pixel_fields(path: Path) -> dict[str, Any]:
    """The fields of a Scan that describe its pixels."""
    with _open(path) as file:
        (_, height, width), unit = calibration.of_tiff(file)
    return {"pixel_size": width, "pixel_height": height, "unit": unit} if unit else {}


def _images(path: Path) -> list[_Image]:
    with _open(path) as file:
        pages = [page.aspage() for page in file.pages]
        if not pages:
            raise damaged(path, "it has no image")
        line = calibration.value_line(file)
        images = [_image(path, page, line) for page in pages if page is pages[0] or not page.is_reduced]
        first = images[0]
        if len(images) == 1 and first.offset is not None:
            # Past 4 GB, ImageJ describes only the first image, and the rest follow it. tifffile can too,
            # and it may store three or four frames as the planes of one colour image.
            size = math.prod(first.shape) * first.dtype.itemsize
            count = int((file.imagej_metadata or {}).get("images", 1))
            if file.is_shaped:
                count = max(count, file.series[0].nbytes // size)
            require_bytes(path, first.offset + count * size)
            return [replace(first, offset=first.offset + index * size) for index in range(count)]
    return images


def _image(path: Path, page: tifffile.TiffPage, value_line: calibration.Line | None) -> _Image:
    is_planes = page.axes == "SYX" and page.is_shaped and page.is_final and len(page.parent.pages) == 1
    if page.dtype is None or not (len(page.shape) == 2 or is_planes):
        raise ScanError(f"{path.name} is not a greyscale image. Convert it to one.")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise ScanError(f"{path.name} is compressed in a way that needs: pip install imagecodecs")
    end = max(offset + size for offset, size in zip(page.dataoffsets, page.databytecounts, strict=True))
    unpacked = page.size * page.bitspersample // 8
    require_bytes(path, max(end, unpacked if page.compression == 1 else unpacked // _MOST_COMPRESSION))
    dtype = page.dtype.newbyteorder(page.parent.byteorder)
    offset = page.dataoffsets[0] if page.is_final else None
    return _Image(path, page.index, page.shape[-2:], dtype, offset, value_line)


@contextmanager
def _open(path: Path) -> Iterator[tifffile.TiffFile]:
    """tifffile only logs a broken chain of pages, and carries on with fewer; here that is an error."""
    thread, faults = threading.get_ident(), []

    def intercept(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.ERROR and "TiffPages" in record.getMessage():
            faults.append(record.getMessage().split("> ")[-1])
        return record.thread != thread

    tifffile.logger().addFilter(intercept)
    try:
        with reading(path), tifffile.TiffFile(path) as file:
            yield file
    finally:
        tifffile.logger().removeFilter(intercept)
    if faults:
        raise damaged(path, faults[0])
