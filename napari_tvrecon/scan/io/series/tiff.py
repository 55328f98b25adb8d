"""TIFF: a sinogram or a stack in one file, or a stack spread over many."""

import logging
import math
import threading
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import tifffile

from .. import calibration
from ..choices import Picks
from ..errors import ScanError, damaged, reading, require_bytes
from ..scan import Scan
from .stack import Image

# No lossless codec shrinks a measured image by more than this.
_MOST_COMPRESSION = 100_000
# Many programs label the images of a plain stack as channels. Real ones are no more than this.
MOST_CHANNELS = 4


def images(path: Path, picks: Picks) -> list[Image]:
    """The views in a file: of a hyperstack, those of one channel and time point."""
    with _open(path) as file:
        found = _pages(path, file, picks)
        is_described = file.is_imagej or file.is_ome or file.is_shaped
        series = file.series[0] if is_described and len(found) > 1 else None
        if series is not None and file.is_ome and len(series) > MOST_CHANNELS and len(file.series) > 1:
            series = file.series[picks.required_entry(len(file.series), path)]
            own = {page.index for page in series if page is not None}
            found = [image for image in found if image.page in own]
    sizes = [] if series is None else list(zip(series.axes, series.shape, strict=True))
    sizes = [(axis, size) for axis, size in sizes if axis not in "YXS"]
    if math.prod(size for _, size in sizes) != len(found):
        return found
    numbers = np.arange(len(found)).reshape([size for _, size in sizes])
    return [found[number] for number in np.ravel(numbers[_one_series(sizes, picks, path)])]


def pages(path: Path) -> list[Image]:
    """Every image of a greyscale file."""
    with _open(path) as file:
        return _pages(path, file, Picks())


def unpack(path: Path, images: list[Image]) -> Generator[np.ndarray, None, None]:
    with _open(path) as file:
        for image in images:
            page = file.pages[image.page].aspage()
            pixels = page.asarray()
            yield pixels if image.sample is None else pixels.take(image.sample, page.axes.index("S"))


def described(scan: Scan, paths: list[Path]) -> Scan:
    with _open(paths[0]) as file:
        (_, height, width), unit = calibration.of_tiff(file)
    return replace(scan, pixel_size=width, pixel_height=height, unit=unit) if unit else scan


def _one_series(sizes: list[tuple[str, int]], picks: Picks, path: Path) -> tuple[int | slice, ...]:
    """The index of the views among a hyperstack's axes, which have tifffile's letters."""
    long = [place for place, (_, size) in enumerate(sizes) if size > 1]
    # Views are slices if the file has those, else the longest axis that is not named as channels.
    views = max(
        long,
        key=lambda place: (sizes[place][0] == "Z", sizes[place][0] != "C", sizes[place][1]),
        default=None,
    )
    if views is not None and len(long) == 1 and sizes[views][0] == "C":
        is_few = sizes[views][1] <= MOST_CHANNELS and not picks.is_for_references
        views = None if is_few or picks.channel is not None else views
    index: list[int | slice] = [slice(None)] * len(sizes)
    for place in long:
        axis, size = sizes[place]
        if place != views:
            is_time = axis == "T" or (axis != "C" and views is not None and place < views)
            index[place] = picks.index("time_point" if is_time else "channel", size, path)
    return tuple(index)


def _pages(path: Path, file: tifffile.TiffFile, picks: Picks) -> list[Image]:
    pages = [page.aspage() for page in file.pages]
    if not pages:
        raise damaged(path, "it has no image")
    line = calibration.value_line(file)
    found = [_image(path, page, line, picks) for page in pages if page is pages[0] or not page.is_reduced]
    first = found[0]
    if len(found) > 1 or first.offset is None:
        return found
    # Past 4 GB, ImageJ describes only the first image, and the rest follow it. tifffile can too,
    # and it may store three or four frames as the planes of one colour image.
    size = math.prod(first.shape) * first.dtype.itemsize
    count = int((file.imagej_metadata or {}).get("images", 1))
    if file.is_shaped:
        count = max(count, file.series[0].nbytes // size)
    require_bytes(path, first.offset + count * size)
    return [replace(first, offset=first.offset + index * size) for index in range(count)]


def _image(path: Path, page: tifffile.TiffPage, value_line: calibration.Line | None, picks: Picks) -> Image:
    if page.dtype is None or page.axes.replace("S", "") != "YX":
        raise ScanError(f"{path.name} is not a greyscale image. Convert it to one.")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise ScanError(f"{path.name} is compressed in a way that needs: pip install imagecodecs")
    end = max(offset + size for offset, size in zip(page.dataoffsets, page.databytecounts, strict=True))
    unpacked = page.size * page.bitspersample // 8
    require_bytes(path, max(end, unpacked if page.compression == 1 else unpacked // _MOST_COMPRESSION))
    dtype = page.dtype.newbyteorder(page.parent.byteorder)
    is_planes = page.axes == "SYX" and page.is_shaped and page.is_final and len(page.parent.pages) == 1
    sample = None
    if "S" in page.axes and not is_planes:
        sample = picks.index("channel", page.samplesperpixel, path, ", or convert it to greyscale")
    offset = page.dataoffsets[0] if page.is_final and sample is None else None
    return Image(path, page.index, (page.imagelength, page.imagewidth), dtype, offset, value_line, sample)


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
