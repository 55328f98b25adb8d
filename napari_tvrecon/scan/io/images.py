"""Images and volumes to denoise or deblur, with their voxel size."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...common import checks, memory
from ...common.notes import counted
from . import calibration
from .arrays import npy
from .errors import ScanError, reading, sides
from .formats import FORMATS
from .frames import Frames
from .paths import StrPath, expanded

_PICTURES = (".png", ".jpg", ".jpeg", ".bmp")


@dataclass(frozen=True, eq=False)
class ImageFile:
    """A 2D or 3D image that stays on disk where its format allows."""

    frames: Frames  # (z, y, x), with one slice for a 2D image
    voxel_size: tuple[float, ...]  # one side per axis of the image
    unit: str | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.frames.shape[-len(self.voxel_size) :]

    def read(self) -> np.ndarray:
        memory.require_memory(
            2 * math.prod(self.shape) * max(self.frames.dtype.itemsize, 4), "Reading this image", "Crop it."
        )
        return checks.floats("The image", self.frames.read().reshape(self.shape))


def read_image(path: StrPath, *, frame: int | None = None, channel: int | None = None) -> np.ndarray:
    """Read an image or a volume.

    Parameters
    ----------
    path : str or path
        A TIFF, MRC, ``.npy``, PNG or JPEG file.
    frame, channel : int, optional
        Which to take, from 0, of a time series or a colour image.

    Returns
    -------
    image : ndarray
        (z, y, x) or (y, x): float64 if it is stored so, and float32 otherwise.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> tv.save_volume("head.mrc", tv.shepp_logan((8, 32, 32)))
    >>> tv.read_image("head.mrc").shape
    (8, 32, 32)
    """
    return open_image(path, frame=frame, channel=channel).read()


def open_image(path: StrPath, *, frame: int | None = None, channel: int | None = None) -> ImageFile:
    file = expanded(path)
    suffix = file.suffix.lower()
    with reading(file):
        if file.is_dir():
            raise ScanError(f"{file} is a folder. Give one file that holds the whole image.")
        if not file.stat().st_size:
            raise ScanError(f"{file.name} is empty. Copy or export it again.")
        if suffix in FORMATS["tiff"].suffixes:
            return _tiff(file, frame, channel)
        if suffix in (*FORMATS["mrc"].suffixes, ".rec", ".map"):
            _picked(file, "ZYX", (1, 1, 1), frame, channel)
            return _mrc(file)
        if suffix == ".npy":
            array = np.load(file, mmap_mode="r")
            axes = {2: "YX", 3: "ZYX", 4: "TZYX"}.get(array.ndim, "?" * array.ndim)
            if array.ndim == 3:  # mapped for each read, so that pages once read do not stay in memory
                _picked(file, axes, array.shape, frame, channel)
                return ImageFile(npy.frames(file), (1.0, 1.0, 1.0))
        elif suffix in _PICTURES:
            from skimage.io import imread  # slow to import

            array = imread(file)
            axes = "YXS"[: array.ndim]
        else:
            raise ScanError(f"{file.name} is no image that can be read. Give TIFF, MRC, .npy, PNG or JPEG.")
        return in_memory(array[_picked(file, axes, array.shape, frame, channel)])


def _picked(
    path: Path, axes: str, shape: tuple[int, ...], frame: int | None, channel: int | None
) -> tuple[int | slice, ...]:
    """The index of one frame and channel. `axes` are tifffile's letters."""
    index: list[int | slice] = [slice(None)] * len(shape)
    for option, choice, letters in (("frame", frame, "T"), ("channel", channel, "CS")):
        axis = next((axes.index(letter) for letter in letters if letter in axes), None)
        count = 1 if axis is None else shape[axis]
        if (choice is None and count > 1) or not 0 <= (choice or 0) < count:
            raise ScanError(
                f"{path.name} has {counted(count, option)}. "
                f"Take one at a time, with `{option}` from 0 to {count - 1}."
            )
        if axis is not None:
            index[axis] = choice or 0
    if "C" in axes and "S" in axes:
        raise ScanError(f"{path.name} has several channels, each in colour. Save the one to use in grey.")
    if sum(isinstance(part, slice) for part in index) not in (2, 3):
        raise ScanError(f"{path.name} has shape ({sides(shape)}), but an image is 2D or 3D.")
    return tuple(index)


def in_memory(
    array: np.ndarray, voxel_size: tuple[float, ...] = (1.0, 1.0, 1.0), unit: str | None = None
) -> ImageFile:
    stack = array.reshape(-1, *array.shape[-2:])
    return ImageFile(Frames.of(stack), voxel_size[-array.ndim :], unit)


def _tiff(path: Path, frame: int | None, channel: int | None) -> ImageFile:
    import tifffile

    from .series import stack, tiff

    with tifffile.TiffFile(path) as file:
        series, (voxel_size, unit) = file.series[0], calibration.of_tiff(file)
        axes, shape = series.axes, series.shape
        if (
            len(shape) == 3
            and "C" in axes
            and shape[axes.index("C")] > tiff.MOST_CHANNELS
            and channel is None
        ):
            axes = axes.replace("C", "Z")  # many programs label a plain stack's slices as channels
        elif axes == "SYX" and file.is_shaped and channel is None:
            axes = "ZYX"  # tifffile stores a stack of three or four slices as colour planes
        elif len(shape) == 4 and axes[0] == "Q":
            axes = "T" + axes[1:]
        index = _picked(path, axes, shape, frame, channel)
        if len(file.series) > 1 and (file.is_ome or any(isinstance(part, int) for part in index)):
            raise ScanError(
                f"{path.name} holds {len(file.series)} separate images. Save the one to use in its own file."
            )
        if "S" in axes:
            memory.require_memory(series.nbytes, f"Reading {path.name}", "Split its channels first.")
            return in_memory(series.asarray()[index], voxel_size, unit)
    frames = stack.stacked(tiff.pages(path), tiff.unpack)
    if frames.shape[0] < math.prod(shape[:-2]):
        raise ScanError(f"{path.name} holds fewer slices than it claims. Copy or export it again.")
    if frames.shape[0] > math.prod(shape[:-2]):  # slices that were appended one by one
        return ImageFile(frames, voxel_size, unit)
    pages = np.ravel(np.arange(frames.shape[0]).reshape(shape[:-2])[index[:-2]])
    return ImageFile(frames.take(pages), voxel_size[len(pages) == 1 :], unit)


def _mrc(path: Path) -> ImageFile:
    from .arrays import mrc

    stored, axes, (voxel_size, unit), _ = mrc.open_stack(path)
    frames = stored.transpose([axes.index(axis) for axis in "zyx"])
    return ImageFile(frames, voxel_size[frames.shape[0] == 1 :], unit)
