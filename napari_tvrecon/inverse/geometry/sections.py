"""Which detector rows see a range of slices, and which slices their rays cross."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .beams import Geometry

_Spans = tuple[Any, Any]  # starts and stops


@dataclass(frozen=True, eq=False)
class Section:
    """A problem of its own: the rays of `rows` meet no other slices of the grid than `slices`."""

    rows: range
    slices: range
    geometry: Geometry  # of these rows, for a volume of these slices


@dataclass(frozen=True, eq=False)
class Sections:
    """The ways to cut a circular scan and its grid along the axis."""

    geometry: Geometry
    volume_shape: tuple[int, ...]
    voxel_size: tuple[float, ...]

    def to_solve(self, wanted: range) -> Section:
        """The rows that see these slices where all views meet, and every slice that those rays cross."""
        return self._section(*self._spans(np.array(wanted.start), np.array(wanted.stop), direct=False))

    def to_back_project(self, wanted: range) -> Section:
        """Just these slices, with every row that is interpolated for them."""
        return self._section(*self._spans(np.array(wanted.start), np.array(wanted.stop), direct=True))

    def level_with(self, wanted: range) -> Section:
        """Just these slices, with the rows that pass through them at the axis."""
        heights = self._heights(0)[0]
        first = min(int(np.searchsorted(heights, wanted[0], "right")) - 1, self.geometry.rows - len(wanted))
        return self._section(
            (max(first, 0), min(max(first, 0) + len(wanted), len(heights))), (wanted.start, wanted.stop)
        )

    def flat_stack(self, rows: int) -> Section:
        """So many rows about the plane of the source, with a grid of their height."""
        beam = self.geometry
        row = beam.pixel_at_axis[0]
        first = round(beam.center_row - (rows - 1) / 2)
        lift = first + (rows - 1) / 2 - beam.center_row - beam.lift / row
        slices = range(max(1, round(rows * row / self.voxel_size[0])))
        return Section(range(first, first + rows), slices, beam.select_rows(first, first + rows, lift))

    def largest(self, count: int, *, direct: bool) -> tuple[int, int]:
        """The most rows, and the most slices, that a section of `count` slices has at any height."""
        firsts = np.arange(max(self.volume_shape[0] - count, 0) + 1)
        stops = np.minimum(firsts + count, self.volume_shape[0])
        rows, slices = (int((stop - first).max()) for first, stop in self._spans(firsts, stops, direct))
        return rows, slices

    @property
    def flattest(self) -> int:
        """The slice at which a section is thinnest: the one nearest to a cone's source, else the middle."""
        depth = self.volume_shape[0]
        lift = self.geometry.lift * self.geometry.is_divergent
        return int(np.clip(depth / 2 - lift / self.voxel_size[0], 0, depth - 1))

    def _section(self, *spans: _Spans) -> Section:
        rows, slices = (range(int(first), int(stop)) for first, stop in spans)
        lift = (slices.start + slices.stop - self.volume_shape[0]) / 2 * self.voxel_size[0]
        row = self.geometry.pixel_at_axis[0]
        if len(rows) == self.geometry.rows and not lift:
            return Section(rows, slices, self.geometry)
        return Section(rows, slices, self.geometry.select_rows(rows.start, rows.stop, lift / row))

    def _spans(self, firsts: np.ndarray, stops: np.ndarray, direct: bool) -> tuple[_Spans, _Spans]:
        """The rows and the slices of each section. Rows that pass the grid by belong to its nearer end."""
        count = self.geometry.rows
        low, high = self._heights(self._grid_radius() if direct else self._seen_radius())
        top = np.minimum(np.searchsorted(high, firsts), count - 1)
        bottom = np.maximum(np.searchsorted(low, stops), top + 1)
        if direct:
            spare = int(self.geometry.is_divergent)
            return (np.maximum(top - spare, 0), np.minimum(bottom + spare, count)), (firsts, stops)
        low, high = self._heights(self._grid_radius())
        return (top, bottom), (np.minimum(firsts, low[top]), np.maximum(stops, high[bottom - 1] + 1))

    def _heights(self, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest slice that each row's rays meet within `radius` of the axis."""
        beam = self.geometry
        height = (np.arange(beam.rows) - beam.center_row) * beam.pixel_at_axis[0]
        spread = min(radius / beam.source_origin, 1)
        ends = (height + sign * spread * np.abs(height) - beam.lift for sign in (-1, 1))
        depth = self.volume_shape[0]
        low, high = (
            np.floor(np.round(z / self.voxel_size[0] + depth / 2, 10)).clip(0, depth - 1) for z in ends
        )
        return low, high

    def _grid_radius(self) -> float:
        """How far the grid reaches towards the source, in any view."""
        sides = np.multiply(self.volume_shape, self.voxel_size)
        return float((np.abs(self.geometry.direction) @ sides).max() / 2)

    def _seen_radius(self) -> float:
        beam = self.geometry
        reach = (max(beam.center, beam.columns - 1 - beam.center) + 0.5) * beam.pixel_at_axis[1]
        inscribed = np.multiply(self.volume_shape, self.voxel_size)[1:].max() / 2
        return float(min(reach, inscribed))
