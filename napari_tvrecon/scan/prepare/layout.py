"""The geometry and the grid that resolved settings describe, after cropping and binning."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...inverse.excerpt import raised
from ...inverse.geometry import ConeBeam, Geometry, ParallelBeam
from ...inverse.geometry.sections import Section, Sections
from ...inverse.measurement import Measurement
from ...settings import PrepareSettings
from ...settings.kinds import Ends

_MARGIN = 8  # slices solved on each side of those asked for, since TV ties a slice to its neighbours


@dataclass(frozen=True, eq=False)
class Plan:
    """All that is known of a prepared scan before its frames are read."""

    settings: PrepareSettings  # with everything that was detected written in
    geometry: Geometry
    volume_shape: tuple[int, int, int]
    voxel_size: tuple[float, float, float]
    notes: tuple[str, ...]
    views: range  # of those that `every` leaves
    rows: range  # of the file, to be read
    columns: range
    row_bin: int  # less than the settings' `bin` if the detector has fewer rows
    origin: tuple[float, ...]  # this and `kept` are those of the measurement
    kept: tuple[int, int] | None = None

    @property
    def data_shape(self) -> tuple[int, ...]:
        return self.geometry.data_shape

    @property
    def margins(self) -> int:
        """The slices on each side of the kept ones that are solved for their sake."""
        return 0 if self.kept is None else _MARGIN

    @cached_property
    def sections(self) -> Sections:
        return Sections(self.geometry, self.volume_shape, self.voxel_size)

    def cut(self, section: Section) -> Self:
        return replace(
            self,
            geometry=section.geometry,
            volume_shape=(len(section.slices), *self.volume_shape[1:]),
            views=self.views[section.views.start : section.views.stop],
            rows=self.rows[section.rows.start * self.row_bin : section.rows.stop * self.row_bin],
            origin=raised(self.origin, section.slices.start * self.voxel_size[0]),
            kept=None,
        )

    def measurement(self, data: np.ndarray, weights: np.ndarray | None) -> Measurement:
        grid = self.volume_shape, self.voxel_size, self.settings.unit
        return Measurement(data, self.geometry, *grid, weights, origin=self.origin, kept=self.kept)


def within(name: str, span: Ends | None, size: int) -> range:
    """The pixels that a span picks. As in a slice, a negative end counts from the far side."""
    start, stop = span or (None, None)
    picked = range(size)[start:stop]
    if not picked or (stop or 0) > size:
        ends = ":".join("" if end is None else str(end) for end in (start, stop))
        whole = "grid" if name == "slices" else "detector"
        raise ValueError(f"{name} {ends} is empty or reaches outside the {whole}. Pick from 0:{size}.")
    return picked


def whole_bins(pixels: range, factor: int) -> tuple[range, int]:
    """The pixels that fill whole bins, and how many go into a bin."""
    factor = min(factor, len(pixels))
    return pixels[: len(pixels) // factor * factor], factor


def lay_out(
    settings: PrepareSettings, angles_deg: np.ndarray, detector: tuple[int, ...], notes: list[str]
) -> Plan:
    """Where a centre or a padding is still open, this takes the middle and none."""
    whole = _whole_grid(settings, angles_deg[:: settings.every], detector, tuple(notes))
    if settings.slices is None or settings.pad_ends is None:  # the padding decides what the numbers mean
        return whole
    depth = whole.volume_shape[0]
    asked = within("slices", settings.slices, depth)
    section = whole.sections.to_solve(range(max(0, asked.start - _MARGIN), min(asked.stop + _MARGIN, depth)))
    first = section.slices.start
    return replace(whole.cut(section), kept=(asked.start - first, asked.stop - first))


def _whole_grid(
    settings: PrepareSettings, angles: np.ndarray, detector: tuple[int, ...], notes: tuple[str, ...]
) -> Plan:
    rows, row_bin = whole_bins(within("rows", settings.rows, detector[0]), settings.bin)
    columns, _ = whole_bins(within("columns", settings.columns, detector[1]), settings.bin)
    if len(columns) < 2 * settings.bin:
        raise ValueError("Fewer than 2 columns are left. Bin or crop less, or check the order of the axes.")
    geometry = _geometry(settings, angles, rows, columns, row_bin)

    height, width = geometry.pixel_at_axis
    side = settings.voxel_size or width
    across = max(1, round(geometry.columns * width / side))
    across += 2 * math.ceil((settings.pad or 0) * across)
    depth, slices, middle = height, geometry.rows, (geometry.rows - 1) / 2
    if settings.beam == "cone":
        depth = height * side / width
        low, high = ((row - 0.5 - geometry.center_row) * width / side for row in (0, geometry.rows))
        slices = max(1, round(high - low))
        if settings.pad_ends and round(2 * max(-low, high)) > 1:
            below, above = (
                math.ceil(abs(end) * across * side / 2 / geometry.source_origin) for end in (low, high)
            )
            slices, middle = slices + below + above, middle + (above - below) / 2 * depth / height
        geometry = geometry.select_rows(0, geometry.rows, middle - geometry.center_row)

    row = rows.start + middle * row_bin + (row_bin - 1) / 2  # of the file, level with the grid's middle
    corner = ((detector[1] - 1) * width / settings.bin - (across - 1) * side) / 2
    origin = (row * height / settings.bin - (slices - 1) * depth / 2, corner, corner)
    shape, voxel_size = (slices, across, across), (depth, side, side)
    return Plan(
        settings, geometry, shape, voxel_size, notes, range(len(angles)), rows, columns, row_bin, origin
    )


def _geometry(
    settings: PrepareSettings, angles: np.ndarray, rows: range, columns: range, row_bin: int
) -> Geometry:
    shape = (len(rows) // row_bin, len(columns) // settings.bin)
    width = (settings.pixel_size or 1) * settings.bin
    height = (settings.pixel_height or settings.pixel_size or 1) * settings.bin
    center = None if settings.center is None else _binned_index(settings.center, columns, settings.bin)
    path = {name: getattr(settings, name) or 0.0 for name in ("slant", "laminography", "pitch")}
    path["pitch"] *= -1 if settings.reverse else 1  # it goes with the angles as they are listed
    if settings.beam == "parallel":
        return ParallelBeam(angles, shape, pixel_size=(height, width), center=center, **path)
    if settings.source_origin is None or settings.source_detector is None:
        raise ValueError(
            "A fan or cone beam needs two distances: from the source to the rotation axis "
            "(`source_origin`) and from the source to the detector (`source_detector`)."
        )
    if settings.beam == "fan" and shape[0] > 1:
        raise ValueError(f"A fan beam has one row, not {shape[0]}. Pick a row (`rows`), or a cone beam.")
    level = settings.center_row if settings.beam == "cone" else None
    return ConeBeam(
        angles,
        shape,
        source_origin=settings.source_origin,
        source_detector=settings.source_detector,
        pixel_size=(height, width),
        center=center,
        center_row=None if level is None else _binned_index(level, rows, settings.bin, row_bin),
        **path,
    )


def _binned_index(index: float, kept: range, factor: int, averaged: int | None = None) -> float:
    return (index - kept.start - ((averaged or factor) - 1) / 2) / factor
