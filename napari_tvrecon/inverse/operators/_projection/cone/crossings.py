"""When the rows of each view cross the faces between slices.

Time is cut into stretches, so short that in each a row crosses at most one face, and a face at most one row.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from .....compute import simd, threads
from .....compute.jit import inlined, kernel
from .....compute.threads import Team, first_task, next_task
from ..paths import Path, Visit
from ..rays import ON_FACE


class Clock(NamedTuple):
    edges: np.ndarray  # the times between the stretches
    growth: float  # the logarithm of the factor by which they grow; 0 for parallel rays, whose steps are even

    @classmethod
    def of(cls, heights: np.ndarray, rows: int, slices: int, first: float, last: float) -> Self:
        """For a grid that lies between two times. See `Crossings.of` for the heights."""
        level, spacing, climb, spread = heights.T
        if not spread.any():
            count = (last - first) * (np.abs(climb) / np.minimum(spacing, 1)).max()
            return cls(np.linspace(first, last, int(1.001 * count) + 2), 0.0)
        # A row crosses the faces n and n + 1 from the source at times in the ratio 1 + 1/n, and vice versa.
        face = np.maximum(np.abs(level), np.abs(slices - level))
        row = np.maximum(np.abs(climb / spread), np.abs(rows + climb / spread))
        outermost = np.maximum(np.minimum(face, row * spread * last), np.minimum(row, face / spread / first))
        growth = math.log1p(1 / (outermost.max() + 1))
        return cls(first * np.exp(growth * np.arange(int(math.log(last / first) / growth) + 2)), growth)


class Crossings(NamedTuple):
    """The tables of several views follow each other, each with a line for every edge. One may serve all."""

    edges: np.ndarray
    growth: float
    below: np.ndarray  # (line, face): how many rows are below
    reached: np.ndarray  # (line, 2): the range of faces that have rows on both sides
    delays: np.ndarray  # (line, face): from the start of the stretch to the crossing, if there is one

    @classmethod
    def of(cls, clock: Clock, heights: np.ndarray, rows: int, faces: np.ndarray, dtype: np.dtype) -> Self:
        """Those of some faces, in rising order.

        Each view has four heights. At time t, a row is ``h₀ + row·h₁ + t·(h₂ + row·h₃)`` slices up.
        """
        shape = (len(heights) * len(clock.edges), len(faces))
        tables = cls(*clock, np.empty(shape, np.int32), np.empty((shape[0], 2), int), np.empty(shape, dtype))
        threads.run(_tabulate, tables.below.size, tables, heights, rows, faces.astype(float))
        return tables


@kernel
def _tabulate(team: Team, tables: Crossings, heights: np.ndarray, rows: int, faces: np.ndarray) -> None:
    edges = tables.edges
    view = first_task(team, len(heights))
    while view < len(heights):
        level, spacing, climb, spread = heights[view, 0], heights[view, 1], heights[view, 2], heights[view, 3]
        for edge in range(len(edges)):
            line, low, high = view * len(edges) + edge, 0, 0
            lowest, density = level + edges[edge] * climb, 1 / (spacing + edges[edge] * spread)
            for face in range(len(faces)):
                count = min(max(np.ceil((faces[face] - lowest) * density - ON_FACE), 0.0), rows)
                tables.below[line, face] = count
                low, high = low + (count == 0), high + (count < rows)
            tables.reached[line, 0], tables.reached[line, 1] = low, high
        for edge in range(len(edges) - 1):
            line = view * len(edges) + edge
            for face in range(len(faces)):
                before, after = tables.below[line, face], tables.below[line + 1, face]
                row = min(before, after)
                time = (faces[face] - level - row * spacing) / (climb + row * spread)
                delay = min(max(time, edges[edge]), edges[edge + 1]) - edges[edge]
                tables.delays[line, face] = delay if before != after else 0.0
        view = next_task(team, len(heights))


@inlined
def table_of(crossings: Crossings, view: int) -> int:
    """The first line of a view's table, or −1 if none of its rays come between these faces."""
    count = len(crossings.edges)
    table = view * count if len(crossings.below) > count else 0
    early, late = crossings.reached[table], crossings.reached[table + count - 1]
    is_past = min(early[0], late[0]) == crossings.below.shape[1] or max(early[1], late[1]) == 0
    return -1 if is_past else table


@inlined
def stretches(crossings: Crossings, path: Path, visit: Visit) -> tuple[int, int]:
    """The range of those that a visit touches."""
    edges, left = crossings.edges, visit.entered + path.times[np.uintp(visit.entries)]
    if crossings.growth:
        passed = math.log(visit.entered / edges[0]) / crossings.growth
    else:
        passed = (visit.entered - edges[0]) / (edges[1] - edges[0])
    first = min(int(passed), len(edges) - 2)
    stop = first + 1
    while stop < len(edges) - 1 and edges[np.uintp(stop)] < left:
        stop += 1
    return first, stop


@inlined
def blocks_reached(crossings: Crossings, first: int, stop: int, lanes: simd.Lanes) -> tuple[int, int]:
    """Which vectors hold the faces of the slices that have rows in them, between two lines."""
    early, late = crossings.reached[np.uintp(first)], crossings.reached[np.uintp(stop)]
    low, high = max(min(early[0], late[0]) - 1, 0), min(max(early[1], late[1]), crossings.below.shape[1] - 1)
    return low // len(lanes), high // len(lanes) + 1


@inlined
def entry_at(path: Path, visit: Visit, time: float, entry: np.uintp) -> np.uintp:
    """The entry, from this one on, in which a time falls. After the end, that is the padding."""
    since = path.times.dtype.type(time - visit.entered)
    while entry < np.uintp(visit.entries) and path.times[entry + np.uintp(1)] <= since:
        entry += np.uintp(1)
    return entry
