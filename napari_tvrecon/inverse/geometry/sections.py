"""Which views and rows see a range of slices, and which slices their rays cross."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .beams import Geometry

_Spans = tuple[Any, Any]  # starts and stops
_VIEWS_AT_ONCE = 128


@dataclass(frozen=True, eq=False)
class Section:
    """A problem of its own: the rays of `rows` in `views` meet no other slices of the grid than `slices`."""

    views: range
    rows: range
    slices: range
    geometry: Geometry  # of these rays, for a volume of these slices


@dataclass(frozen=True, eq=False)
class Sections:
    """The ways to cut a scan and its grid along z: between rows, or for a helix between views."""

    geometry: Geometry
    volume_shape: tuple[int, ...]
    voxel_size: tuple[float, ...]

    def to_solve(self, wanted: range) -> Section:
        """The rays that see these slices where all views meet, and every slice that they cross."""
        return self._section(*self._spans(np.array(wanted.start), np.array(wanted.stop), direct=False))

    def to_back_project(self, wanted: range) -> Section:
        """Just these slices, with every ray that is interpolated for them."""
        return self._section(*self._spans(np.array(wanted.start), np.array(wanted.stop), direct=True))

    def level_with(self, wanted: range) -> Section:
        """Just these slices of a plain scan, with the rows that pass through them at the axis."""
        heights = self._heights(0, by_views=False)[0]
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
        part = beam.select_rows(first, first + rows, lift)
        return Section(range(beam.views), range(first, first + rows), slices, part)

    def largest(self, count: int, *, direct: bool) -> tuple[int, int, int]:
        """The most views, rows and slices that a section of `count` slices has at any height."""
        firsts = np.arange(max(self.volume_shape[0] - count, 0) + 1)
        stops = np.minimum(firsts + count, self.volume_shape[0])
        parts, slices = (int((stop - first).max()) for first, stop in self._spans(firsts, stops, direct))
        return (parts, self.geometry.rows, slices) if self._by_views else (self.geometry.views, parts, slices)

    @property
    def flattest(self) -> int:
        """The slice whose section is thinnest: that nearest to a plain cone's source, else the middle."""
        depth, beam = self.volume_shape[0], self.geometry
        lift = beam.lift * (beam.is_divergent and beam.is_plain)
        return int(np.clip(depth / 2 - lift / self.voxel_size[0], 0, depth - 1))

    @cached_property
    def _by_views(self) -> bool:
        """Whether a view crosses fewer slices than a row does in all views."""
        if self.geometry.is_plain:
            return False
        views, rows = (np.ptp(self._heights(0, by_views), axis=0).mean() for by_views in (True, False))
        return bool(views < rows)

    def _section(self, *spans: _Spans) -> Section:
        parts, slices = (range(int(first), int(stop)) for first, stop in spans)
        beam = self.geometry
        views, rows = (parts, range(beam.rows)) if self._by_views else (range(beam.views), parts)
        lift = (slices.start + slices.stop - self.volume_shape[0]) / 2 * self.voxel_size[0]
        if len(views) < beam.views:
            beam = beam.select_views(slice(views.start, views.stop))
        if len(rows) < beam.rows or lift:
            beam = beam.select_rows(rows.start, rows.stop, lift / beam.pixel_at_axis[0])
        return Section(views, rows, slices, beam)

    def _spans(self, firsts: np.ndarray, stops: np.ndarray, direct: bool) -> tuple[_Spans, _Spans]:
        """Each section's rows or views, and slices. Rays that miss the grid belong to its nearer end."""
        seen, crossed = self._reaches
        count, is_falling = crossed.shape[1], crossed[:, 0].sum() > crossed[:, -1].sum()
        seen, crossed = (_rising(each[:, ::-1] if is_falling else each) for each in (seen, crossed))
        low, high = crossed if direct else seen
        top = np.minimum(np.searchsorted(high, firsts), count - 1)
        bottom = np.maximum(np.searchsorted(low, stops), top + 1)
        if direct:
            top, bottom = np.maximum(top - self._spare, 0), np.minimum(bottom + self._spare, count)
        else:
            firsts, stops = np.minimum(firsts, crossed[0, top]), np.maximum(stops, crossed[1, bottom - 1] + 1)
        return (count - bottom, count - top) if is_falling else (top, bottom), (firsts, stops)

    @property
    def _spare(self) -> int:
        """The rows to interpolate with, or the views of half a turn, with which a ray shares its weight."""
        beam = self.geometry
        if self._by_views and beam.angles_deg is not None:
            return int(180 * beam.views / max(np.ptp(beam.angles_deg), 180))
        return int(beam.is_divergent or not beam.is_plain)

    @cached_property
    def _reaches(self) -> list[np.ndarray]:
        radii = self._seen_radius(), self._grid_radius()
        return [self._heights(radius, self._by_views) for radius in radii]

    def _heights(self, radius: float, by_views: bool) -> np.ndarray:
        """The lowest and the highest slice that each row, or view, meets within `radius` of the axis."""
        beam, depth = self.geometry, self.volume_shape[0]
        rows = np.array([0, beam.rows - 1]) if by_views else np.arange(beam.rows)
        are_alike = not (by_views or beam.is_listed or beam.pitch or beam.shifts is not None)
        found = []
        for first in range(0, 1 if are_alike else beam.views, _VIEWS_AT_ONCE):
            some = beam.vectors.picked(slice(first, first + (1 if are_alike else _VIEWS_AT_ONCE)))
            z, slopes = some.heights(rows - beam.center_row, np.array([0, beam.columns - 1]) - beam.center)
            reach, others = min(radius, beam.source_origin) * np.abs(slopes), (1 if by_views else 0, 2)
            found.append([(z - reach).min(axis=others), (z + reach).max(axis=others)])
        ends = np.hstack(found) if by_views else np.array([np.min(found, 0)[0], np.max(found, 0)[1]])
        return np.floor(np.round(ends / self.voxel_size[0] + depth / 2, 10)).clip(0, depth - 1)

    def _grid_radius(self) -> float:
        """How far the grid reaches towards the source, in any view."""
        sides = np.multiply(self.volume_shape, self.voxel_size)
        return float((np.abs(self.geometry.vectors.level) @ sides).max() / 2)

    def _seen_radius(self) -> float:
        beam = self.geometry
        reach = (max(beam.center, beam.columns - 1 - beam.center) + 0.5) * beam.pixel_at_axis[1]
        inscribed = np.multiply(self.volume_shape, self.voxel_size)[1:].max() / 2
        return float(min(reach, inscribed))


def _rising(heights: np.ndarray) -> np.ndarray:
    """The nearest bounds that never fall."""
    return np.array([np.minimum.accumulate(heights[0, ::-1])[::-1], np.maximum.accumulate(heights[1])])
