"""Scans and images from which any few slices can be read as a problem of their own."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..io import Frames, Scan
from ..measurement import Measurement
from ..memory import solve_bytes
from ..operators import Blur, Identity
from ..prepare import PrepareSettings, plan
from ..prepare.correction import BLOCK_PIXELS
from ..prepare.pipeline import line_integrals
from ..prepare.views import angle_file

# Any slab may turn out to have bad pixels: weights, their roots, weighted data and a weighted residual.
_WEIGHT_COPIES = 4
_PREPARATION_COPIES = 8  # of a block of frames
# Each thread of the projector holds this many rows of data, and this many squared lines of voxels.
_PROJECTOR_LANES = 32
_BYTES_PER_RAY = 48  # in the projector's table, which has a ray for each view and column
_BLUR_COPIES = 5  # of the volume and its mirrored margins, for Fourier transforms
_CHECKSUM_FRAMES = 8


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
    uncuttable: str | None = None  # why all slices must be solved together, if so

    @property
    def whole_bytes(self) -> int:
        """What solving all slices at once would take."""
        return solve_bytes(self.volume_shape, self.data_shape, np.float32)

    @abstractmethod
    def read(self, spans: Sequence[range]) -> Measurement:
        """These runs of slices, one on top of the other."""

    @abstractmethod
    def peak_bytes(self, slices: int, threads: int) -> int:
        """The most memory that reading and solving this many slices takes."""

    @abstractmethod
    def description(self) -> dict[str, Any]:
        """Plain values that differ whenever the data or its model do."""

    def _content(self, frames: Frames) -> str:
        """Stands for the data. Reading all of it for a checksum would take too long."""
        digest = hashlib.sha256(repr(frames.shape).encode())
        for file in sorted(self.files):
            status = file.stat()
            digest.update(f"{status.st_size} {status.st_mtime_ns};".encode())
        count, rows, _ = frames.shape
        for index in range(0, count, -(-count // _CHECKSUM_FRAMES)):
            digest.update(frames.read(slice(index, index + 1), slice(None, None, -(-rows // 16))).tobytes())
        return digest.hexdigest()


class ScanInput(SlabInput):
    """The centre, I₀ and the grid are found once, from a sample of the whole scan."""

    allowed_shift = 0.005  # ‖A‖² holds only the widest features, and narrow ones give way more

    def __init__(self, scan: Scan, settings: PrepareSettings | None = None) -> None:
        self._scan, self._plan = scan, plan(scan, settings)
        resolved = self._plan.settings
        self.name, self.notes, self.unit = scan.name, (*scan.notes, *self._plan.notes), resolved.unit
        self.volume_shape, self.voxel_size = self._plan.volume_shape, self._plan.voxel_size
        self.data_shape = self._plan.data_shape
        self.files = (*scan.files, *filter(None, [angle_file(resolved)]))
        if resolved.beam != "parallel":
            self.uncuttable = "A cone beam's rays cross many slices"

    def read(self, spans: Sequence[range]) -> Measurement:
        whole = self._plan
        if sum(map(len, spans)) == self.volume_shape[0]:
            data, weights, _ = line_integrals(self._scan, whole)
            return Measurement(data, whole.geometry, self.volume_shape, self.voxel_size, self.unit, weights)
        pieces = [self._rows(span) for span in spans]
        data, weights = np.concatenate([rows for rows, _ in pieces], axis=1), None
        if any(given is not None for _, given in pieces):
            filled = [np.ones_like(rows) if given is None else given for rows, given in pieces]
            weights = np.concatenate(filled, axis=1)
        slices = data.shape[1]
        geometry = whole.geometry.select_rows(0, slices, (slices - self.volume_shape[0]) / 2)
        shape = (slices, *self.volume_shape[1:])
        return Measurement(data, geometry, shape, self.voxel_size, self.unit, weights)

    def _rows(self, span: range) -> tuple[np.ndarray, np.ndarray | None]:
        whole = self._plan
        first, binning = (whole.settings.rows or (0,))[0] or 0, whole.settings.bin
        settings = replace(whole.settings, rows=(first + span.start * binning, first + span.stop * binning))
        part = replace(whole, settings=settings, geometry=whole.geometry.select_rows(span.start, span.stop))
        return line_integrals(self._scan, part)[:2]

    def peak_bytes(self, slices: int, threads: int) -> int:
        geometry = self._plan.geometry
        row = geometry.views * geometry.columns
        data = row * (geometry.rows if slices == self.volume_shape[0] else slices)
        solving = solve_bytes((slices, *self.volume_shape[1:]), (data,), np.float32)
        scratch = _PROJECTOR_LANES * (row + _PROJECTOR_LANES * self.volume_shape[-1])
        solving += 4 * (_WEIGHT_COPIES * data + threads * scratch) + _BYTES_PER_RAY * row
        raw = data * self._plan.settings.bin**2
        block = min(raw, max(BLOCK_PIXELS, raw // geometry.views))
        return max(solving, 4 * (_WEIGHT_COPIES * data + _PREPARATION_COPIES * block))

    def description(self) -> dict[str, Any]:
        source = asdict(self._scan.source) if self._scan.source else {}
        # Paths are left out, so that a job outlives a move of its folder.
        arrays = {key: name for key, name in source.items() if key != "path" and not Path(name or "").anchor}
        angles = hashlib.sha256(self._plan.geometry.direction.astype(np.float32).tobytes()).hexdigest()
        return (
            arrays
            | asdict(self._plan.settings)
            | {"angles": angles, "input": self._content(self._scan.frames)}
        )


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
    ) -> None:
        if len(operator.volume_shape) != 3:
            raise ValueError(
                f"{name} is a 2D image, and only volumes are solved in slabs. Write a TIFF instead."
            )
        self._frames, self._operator = frames, operator.resized(operator.volume_shape)
        self.name, self.unit, self.files = name, unit, tuple(files)
        self.volume_shape, self.voxel_size = operator.volume_shape, operator.voxel_size
        self.data_shape = operator.data_shape
        self.reach, self._part = operator.reach[0], [index or 0 for index in part]

    def read(self, spans: Sequence[range]) -> Measurement:
        pieces = [self._frames.read(slice(span.start, span.stop)) for span in spans]
        data = np.concatenate(pieces, dtype=np.float32)
        good = np.isfinite(data)
        weights = None if good.all() else good.astype(np.float32)
        return Measurement.of(self._operator.resized(data.shape), data, unit=self.unit, weights=weights)

    def peak_bytes(self, slices: int, threads: int) -> int:
        shape = (slices, *self.volume_shape[1:])
        padded = math.prod(side + 2 * reach for side, reach in zip(shape, self._operator.reach, strict=True))
        transforms = _BLUR_COPIES * padded if isinstance(self._operator, Blur) else 0
        weights = _WEIGHT_COPIES * math.prod(shape) if self._frames.dtype.kind == "f" else 0
        return solve_bytes(shape, shape, np.float32) + 4 * (transforms + weights)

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
