"""Data on disk from which any few slices can be read as a problem of their own."""

import copy
import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...common.memory import solve_bytes
from ...inverse.excerpt import raised
from ...inverse.measurement import Detector, Measurement
from ...inverse.operators import Blur, Identity
from ...scan.detector.counts import counting_detector
from ...scan.io import Frames
from ...scan.priors import read_mask

# Any slab may turn out to have bad pixels: weights, their roots, weighted data and a weighted residual.
WEIGHT_COPIES = 4
_BLUR_COPIES = 5  # of the volume and its mirrored margins, for Fourier transforms
_BOUND_COPIES = 5  # of the volume: a mask, and two bounds that the problem copies
_CHECKSUM_FRAMES = 8  # with the sizes and dates of the files, enough to tell other data
SAMPLE_RUNS = 8  # heights at which the data stand for all; an object in an eighth of the volume is met


class SlabInput(ABC):
    """Holds no data and no open file, so it can be sent to a worker."""

    name: str
    volume_shape: tuple[int, ...]
    data_shape: tuple[int, ...]
    voxel_size: tuple[float, ...]
    unit: str | None
    files: tuple[Path, ...]
    notes: tuple[str, ...] = ()
    reach: int = 0  # how many slices away a voxel still shows in the data
    allowed_shift: float  # the share of a typical value that a cut may move the slices by, at worst
    origin: tuple[float, ...] | None = None  # of the first voxel, as for a measurement
    flattest: int  # the slice at which a slab costs least
    support: Path | None = None  # a mask of the whole volume
    _bound_copies = 0

    @property
    def whole_bytes(self) -> int:
        """What solving all slices at once would take."""
        return solve_bytes(self.volume_shape, self.data_shape, np.float32)

    @abstractmethod
    def read(self, wanted: range) -> tuple[Measurement, int]:
        """What it takes to solve these slices, and the index of its first. A cone's has more slices."""

    @abstractmethod
    def sample(self, spans: Sequence[range]) -> Measurement:
        """The data at these heights, one run on top of the other. Good for its noise and its range."""

    @abstractmethod
    def peak_bytes(self, slices: int, threads: int) -> int:
        """The most memory that reading and solving this many slices takes."""

    @abstractmethod
    def description(self) -> dict[str, Any]:
        """Plain values that differ whenever the data or its model do."""

    def asked(self) -> dict[str, Any]:
        """The settings behind `description`, before anything was found from the data."""
        return {}

    def as_found_before(self, found: dict[str, Any]) -> Self:
        """With these values of an earlier `description` in the place of what was left open."""
        return self

    def for_back_projection(self) -> Self:
        return self

    def within(self, mask: Path | None) -> Self:
        """For a solve with a support, whose bounds are arrays. Without a mask, each slab makes its own."""
        confined = copy.copy(self)
        confined.support, confined._bound_copies = mask, _BOUND_COPIES
        return confined

    def slices_solved(self, wanted: range) -> int:
        return len(wanted)

    @contextmanager
    def unpacked(self, beside: Path) -> Iterator[Self]:
        """The same data, for as long as this lasts, in a form of which each slab reads just its part."""
        yield self

    def _mask(self, shape: tuple[int, ...], slices: range) -> np.ndarray | None:
        """These slices of the support, which covers a grid of this shape."""
        return None if self.support is None else read_mask(self.support, shape, slices)

    def _content(self, frames: Frames) -> str:
        """Stands for the data. Reading all of it for a checksum would take too long."""
        digest = hashlib.sha256(repr(frames.shape).encode())
        for file in sorted(self.files):
            status = file.stat()
            digest.update(f"{status.st_size} {status.st_mtime_ns};".encode())
        count, rows, _ = frames.shape
        for index in range(0, count, -(-count // _CHECKSUM_FRAMES)):
            digest.update(frames.read(slice(index, index + 1), slice(None, None, -(-rows // 16))).tobytes())
        if self.support is not None:
            digest.update(str(self.support.stat().st_mtime_ns).encode())
        return digest.hexdigest()


class ImageInput(SlabInput):
    """A 3D image to denoise or deblur. `operator` is that of the whole image.

    `part` tells it from the other frames and channels in its `files`.
    """

    allowed_shift = 0.02

    def __init__(
        self,
        frames: Frames,
        operator: Identity | Blur,
        *,
        name: str,
        unit: str | None = None,
        files: Sequence[Path] = (),
        part: Sequence[int | None] = (),
        noise: str | None = "gaussian",
    ) -> None:
        self._frames, self._operator = frames, operator.resized(operator.volume_shape)
        self.name, self.unit, self.files = name, unit, tuple(files)
        self.volume_shape, self.voxel_size = operator.volume_shape, operator.voxel_size
        self.data_shape, self.flattest = operator.data_shape, self.volume_shape[0] // 2
        self.reach, self._part = operator.reach[0], [index or 0 for index in part]
        self._noise = noise

    @cached_property
    def _detector(self) -> Detector | None:
        """From slices all over the image, so that all slabs weigh their counts alike."""
        if self._noise == "gaussian":
            return None
        seen = self.sample(sample_spans(self)).data
        return counting_detector(seen, self._noise, is_blurred=isinstance(self._operator, Blur))

    def read(self, wanted: range) -> tuple[Measurement, int]:
        origin = raised(self.origin, wanted.start * self.voxel_size[0])
        support = self._mask(self.volume_shape, wanted)
        slab = replace(self.sample([wanted]), origin=origin, support=support, detector=self._detector)
        return slab, wanted.start

    def sample(self, spans: Sequence[range]) -> Measurement:
        pieces = [self._frames.read(slice(span.start, span.stop)) for span in spans]
        data = np.concatenate(pieces, dtype=np.float32)
        good = np.isfinite(data)
        weights = None if good.all() else good.astype(np.float32)
        return Measurement.of(self._operator.resized(data.shape), data, unit=self.unit, weights=weights)

    def peak_bytes(self, slices: int, threads: int) -> int:
        shape = (slices, *self.volume_shape[1:])
        padded = math.prod(side + 2 * reach for side, reach in zip(shape, self._operator.reach, strict=True))
        transforms = _BLUR_COPIES * padded if isinstance(self._operator, Blur) else 0
        weights = WEIGHT_COPIES * math.prod(shape) if self._frames.dtype.kind == "f" or self._detector else 0
        return solve_bytes(shape, shape, np.float32) + 4 * (
            transforms + weights + self._bound_copies * math.prod(shape)
        )

    def description(self) -> dict[str, Any]:
        blur, psf = self._operator, None
        if isinstance(blur, Blur):
            psf = hashlib.sha256(
                blur.psf.astype(np.float32).tobytes() + repr(blur.center).encode()
            ).hexdigest()
        return {
            "psf": psf,
            "frame and channel": self._part,
            "voxel_size": self.voxel_size,
            "unit": self.unit,
            "input": self._content(self._frames),
        }


def sample_spans(source: SlabInput) -> list[range]:
    depth = source.volume_shape[0]
    length = -(-(2 * source.reach + 1) // SAMPLE_RUNS)  # together as deep as the blur
    if depth <= SAMPLE_RUNS * length:
        return [range(depth)]
    starts = [int((run + 0.5) * depth / SAMPLE_RUNS - length / 2) for run in range(SAMPLE_RUNS)]
    return [range(start, start + length) for start in starts]
