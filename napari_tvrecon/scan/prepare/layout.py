"""The geometry and the grid that resolved settings describe, after cropping and binning."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...inverse.excerpt import raised
from ...inverse.geometry import Geometry
from ...inverse.geometry.sections import Section, Sections
from ...inverse.measurement import Detector, Measurement
from ...settings import PrepareSettings
from ...settings.kinds import Ends
from .beam import beam_of, is_resampled, upright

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
        detector = Detector(bool(self.settings.signed), bool(self.settings.saturation))
        whole = Measurement(data, self.geometry, *grid, weights, origin=self.origin, kept=self.kept)
        return replace(whole, detector=detector) if self.settings.detector_model else whole


def within(name: str, span: Ends | None, size: int) -> range:
    """The pixels that a span picks. As in a slice, a negative end counts from the far side."""
    start, stop = span or (None, None)
    picked = range(size)[start:stop]
    if not picked or (stop or 0) > size:
        ends = ":".join("" if end is None else str(end) for end in (start, stop))
        whole = "grid" if name in ("slices", "region") else "detector"
        raise ValueError(f"{name} {ends} is empty or reaches outside the {whole}. Pick from 0:{size}.")
    return picked


def whole_bins(pixels: range, factor: int) -> tuple[range, int]:
    """The pixels that fill whole bins, and how many go into a bin."""
    factor = min(factor, len(pixels))
    return pixels[: len(pixels) // factor * factor], factor


def lay_out(
    settings: PrepareSettings, path: np.ndarray | Geometry, detector: tuple[int, ...], notes: list[str]
) -> Plan:
    """Where a centre or a padding is still open, this takes the middle and none.

    The path is the angles of all views in degrees, or the geometry that their vectors make.
    """
    whole = _whole_grid(settings, path, detector, tuple(notes))
    if settings.slices is None or settings.pad_ends is None:  # the padding decides what the numbers mean
        return whole
    depth = whole.volume_shape[0]
    asked = within("slices", settings.slices, depth)
    section = whole.sections.to_solve(range(max(0, asked.start - _MARGIN), min(asked.stop + _MARGIN, depth)))
    first = section.slices.start
    return replace(whole.cut(section), kept=(asked.start - first, asked.stop - first))


def _whole_grid(
    settings: PrepareSettings, path: np.ndarray | Geometry, detector: tuple[int, ...], notes: tuple[str, ...]
) -> Plan:
    rows, row_bin = whole_bins(within("rows", settings.rows, detector[0]), settings.bin)
    columns, _ = whole_bins(within("columns", settings.columns, detector[1]), settings.bin)
    if len(columns) < 2 * settings.bin:
        raise ValueError("Fewer than 2 columns are left. Bin or crop less, or check the order of the axes.")
    geometry = given = beam_of(settings, path, rows, columns, row_bin)
    if is_resampled(settings, detector):
        geometry = upright(given)
    is_stack = (
        geometry.is_plain and not given.laminography and settings.beam != "cone"
    )  # a slice for each row
    if is_stack:
        geometry = geometry.replace(center_row=None)

    height, width = given.pixel_at_axis
    side = settings.voxel_size or width
    across = max(1, round(geometry.columns * width / side))
    across += 2 * math.ceil((settings.pad or 0) * across)
    depth, slices, middle = height, geometry.rows, (geometry.rows - 1) / 2
    if not is_stack:
        depth = height * side / width
        if geometry.is_plain and not given.laminography:
            slices, middle = _slices_of_cone(geometry, side, across * bool(settings.pad_ends))
        else:
            slices, raised_by = _slices_of_path(geometry, depth, across * side, bool(settings.pad_ends))
            middle = given.center_row + raised_by / height
        rise = (middle - given.center_row) * (height / geometry.pixel_at_axis[0])
        geometry = geometry.select_rows(0, geometry.rows, rise)
    geometry = geometry.select_views(slice(None, None, settings.every))

    row = rows.start + middle * row_bin + (row_bin - 1) / 2  # of the file, level with the grid's middle
    corner = ((detector[1] - 1) * width / settings.bin - (across - 1) * side) / 2
    origin = (row * height / settings.bin - (slices - 1) * depth / 2, corner, corner)
    shape, voxel_size = (slices, across, across), (depth, side, side)
    return Plan(
        settings, geometry, shape, voxel_size, notes, range(geometry.views), rows, columns, row_bin, origin
    )


def _slices_of_cone(beam: Geometry, side: float, padded_across: int) -> tuple[int, float]:
    """How many, and the row level with their middle. The ends get those that the outermost rays cross."""
    width = beam.pixel_at_axis[1]
    low, high = ((row - 0.5 - beam.center_row) * width / side for row in (0, beam.rows))
    slices, middle = max(1, round(high - low)), (beam.rows - 1) / 2
    if round(2 * max(-low, high)) <= 1:
        return slices, middle
    below, above = (
        math.ceil(abs(end) * padded_across * side / 2 / beam.source_origin) for end in (low, high)
    )
    return slices + below + above, middle + (above - below) / 2 * side / width


def _slices_of_path(beam: Geometry, depth: float, width: float, is_padded: bool) -> tuple[int, float]:
    """How many cover all of the axis that any view sees, and the height of their middle."""
    if not beam.is_circular:
        return max(1, round(width / depth)), 0.0
    z, slopes = (
        each.ravel() for each in beam.vectors.heights(np.array([-0.5, beam.rows - 0.5]) - beam.center_row, 0)
    )
    below, above = (
        math.ceil(is_padded * abs(slopes[end]) * width / 2 / depth) for end in (z.argmin(), z.argmax())
    )
    return max(1, round(np.ptp(z) / depth)) + below + above, float(
        z.min() + z.max() + (above - below) * depth
    ) / 2
