"""The geometry and the grid that resolved settings describe, after cropping and binning."""

import math
from dataclasses import dataclass

import numpy as np

from ..geometry import ConeBeam, Geometry, ParallelBeam
from .settings import PrepareSettings, Span


@dataclass(frozen=True, eq=False)
class Plan:
    """All that is known of a prepared scan before its frames are read."""

    settings: PrepareSettings  # with everything that was detected written in
    geometry: Geometry
    volume_shape: tuple[int, int, int]
    voxel_size: tuple[float, float, float]
    notes: tuple[str, ...]

    @property
    def data_shape(self) -> tuple[int, ...]:
        return self.geometry.data_shape


def within(name: str, span: Span | None, size: int) -> range:
    """The pixels that a span picks. As in a slice, a negative end counts from the far side."""
    start, stop = span or (None, None)
    picked = range(size)[start:stop]
    if not picked or (stop or 0) > size:
        ends = ":".join("" if end is None else str(end) for end in (start, stop))
        raise ValueError(f"{name} {ends} is empty or reaches outside the detector. Pick from 0:{size}.")
    return picked


def whole_bins(pixels: range, factor: int) -> tuple[range, int]:
    """The pixels that fill whole bins, and how many go into a bin."""
    factor = min(factor, len(pixels))
    return pixels[: len(pixels) // factor * factor], factor


def lay_out(
    settings: PrepareSettings, angles_deg: np.ndarray, detector: tuple[int, ...], notes: list[str]
) -> Plan:
    """Where a centre or a padding is still open, this takes the middle and none."""
    rows, row_bin = whole_bins(within("rows", settings.rows, detector[0]), settings.bin)
    columns, _ = whole_bins(within("columns", settings.columns, detector[1]), settings.bin)
    if len(columns) < 2 * settings.bin:
        raise ValueError("Fewer than 2 columns are left. Bin or crop less, or check the order of the axes.")
    shape = (len(rows) // row_bin, len(columns) // settings.bin)
    width = (settings.pixel_size or 1) * settings.bin
    height = (settings.pixel_height or settings.pixel_size or 1) * settings.bin
    angles = angles_deg[:: settings.every]
    center = None if settings.center is None else _binned_index(settings.center, columns, settings.bin)

    geometry: Geometry
    magnification = 1.0
    if settings.beam == "parallel":
        geometry = ParallelBeam(angles, shape, pixel_size=(height, width), center=center)
    else:
        if settings.source_origin is None or settings.source_detector is None:
            raise ValueError(
                "A fan or cone beam needs two distances: from the source to the rotation axis "
                "(--source-origin) and from the source to the detector (--source-detector)."
            )
        if settings.beam == "fan" and shape[0] > 1:
            raise ValueError(f"A fan beam has one row, not {shape[0]}. Pick a row (--rows), or a cone beam.")
        level = settings.center_row if settings.beam == "cone" else None
        geometry = ConeBeam(
            angles,
            shape,
            source_origin=settings.source_origin,
            source_detector=settings.source_detector,
            pixel_size=(height, width),
            center=center,
            center_row=None if level is None else _binned_index(level, rows, settings.bin, row_bin),
        )
        magnification = geometry.magnification

    side = settings.voxel_size or width / magnification
    voxels_per_pixel = width / magnification / side
    across = max(1, round(shape[1] * voxels_per_pixel))
    across += 2 * math.ceil((settings.pad or 0) * across)
    depth, slices = height / magnification, shape[0]
    if isinstance(geometry, ConeBeam) and settings.beam == "cone":
        depth /= voxels_per_pixel
        # The grid is centred on the plane of the source, so it reaches as far below it as above.
        reach = (max(geometry.center_row, shape[0] - 1 - geometry.center_row) + 0.5) * voxels_per_pixel
        slices = max(1, round(2 * reach))
        if settings.pad_ends and slices > 1:
            slices += 2 * math.ceil(reach * across * side / 2 / geometry.source_origin)
    return Plan(settings, geometry, (slices, across, across), (depth, side, side), tuple(notes))


def _binned_index(index: float, kept: range, factor: int, averaged: int | None = None) -> float:
    return (index - kept.start - ((averaged or factor) - 1) / 2) / factor
