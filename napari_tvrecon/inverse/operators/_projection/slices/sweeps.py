"""Sweeps: runs of one view's rays that move fastest along the same axis, u. The other axis is w."""

from typing import NamedTuple, Self

import numpy as np

from ..rays import Grid
from ..upright import UprightRays

_RAYS_PER_CELL = 1.7  # about as many as one table holds for all lanes


class Sweeps(NamedTuple):
    """Those along one axis. The rays of each are numbered upwards in w, and head upwards in u."""

    lines: np.ndarray  # as `plane_lines`, but (u, w) for (y, x) and rays for columns
    rays: np.ndarray  # view, column of ray 0, columns from ray to ray, number of rays, first and stop in u

    def part(self, first: int, stop: int) -> Self:
        return self._replace(lines=self.lines[first:stop], rays=self.rays[first:stop])

    def spacing(self) -> float:
        """The most that neighbouring rays lie apart in w."""
        gaps = []
        for ray in (0, self.rays[:, 3] - 1):
            u, w, du, dw = _ray(self.lines, ray)
            gaps += [_divergence(self.lines, end, w + (end - u) * dw / du) / du for end in self.rays[:, 4:].T]
        return float(np.abs(gaps).max(initial=1e-3))

    def density(self, shape: tuple[int, int], margin: int) -> tuple[float, float]:
        """The most rays that pass a point of the grid as it moves one cell along w, and along u.

        That counts `margin` more rays at each end of a sweep.
        """
        corners = [(u, w) for u in (0, shape[0]) for w in (0, shape[1])]
        u0, w0, du0, dw0 = _ray(self.lines, 0)
        apart = np.array([_divergence(self.lines, u, w) for u, w in corners])
        through = np.array([(w - w0) * du0 - (u - u0) * dw0 for u, w in corners]) / apart
        ends = (
            np.clip(ray, through.min(axis=0), through.max(axis=0))
            for ray in (-margin, self.rays[:, 3] + margin)
        )
        headings = np.abs([_ray(self.lines, ray)[2:] for ray in ends]) / apart.min(axis=0)
        return float(headings[:, 0].max(initial=1e-3)), float(headings[:, 1].max(initial=1e-3))


def sweeps_of(rays: UprightRays, grid: Grid, major: int, every: int = 1) -> Sweeps:
    """Along y (0) or x (1). With `every`, a run is dealt out to that many sweeps."""
    lines = rays.lines
    down, across = (lines[:, 4 + i, None] + np.arange(rays.columns) * lines[:, 6 + i, None] for i in (0, 1))
    is_along = (np.abs(across) > np.abs(down)) == major
    # A fan of over 90° can hold two runs that head opposite ways, with nothing in between if it has few rays.
    way = np.pad(is_along * np.sign((down, across)[major]).astype(np.int8), [(0, 0), (1, 1)])
    changes = way[:, 1:] != way[:, :-1]
    view, first = np.nonzero(changes & (way[:, 1:] != 0))
    stop = np.nonzero(changes & (way[:, :-1] != 0))[1]
    view, stop, first = view.repeat(every), stop.repeat(every), (first[:, None] + np.arange(every)).ravel()
    view, stop, first = view[first < stop], stop[first < stop], first[first < stop]
    count, way = (stop - first - 1) // every + 1, way[view, first + 1]

    lines = (lines[:, [1, 0, 3, 2, 5, 4, 7, 6]] if major else lines)[view]
    lines[:, 4:] *= way[:, None]
    steps, cells = grid.shape[1 + major], grid.shape[2 - major]
    stride = every * np.sign(_divergence(lines, steps / 2, cells / 2)).astype(np.int64)
    first = np.where(stride > 0, first, first + (count - 1) * every)
    pairs = lines.reshape(-1, 2, 2, 2)
    pairs[:, :, 0] += first[:, None, None] * pairs[:, :, 1]
    pairs[:, :, 1] *= stride[:, None, None]
    ahead = np.tile([0, steps], (len(view), 1))
    if rays.are_divergent:
        # Beside and behind the source the rays do not enter the grid, and their order turns round.
        ahead[way > 0, 0] = np.ceil(lines[way > 0, 0]).clip(0, steps)
        ahead[way < 0, 1] = np.floor(lines[way < 0, 0]).clip(0, steps)
    return Sweeps(
        np.ascontiguousarray(lines), np.column_stack([view, first, stride, count, ahead]).astype(np.int64)
    )


def sparse_sweeps_of(rays: UprightRays, grid: Grid, major: int, margin: int) -> Sweeps:
    """Sweeps with so few rays that at most one crosses a face in a step."""
    shape, every = (grid.shape[1 + major], grid.shape[2 - major]), 1
    while True:
        sweeps = sweeps_of(rays, grid, major, every)
        excess = max(
            sweeps.density(shape, margin)[0] / (2 * _RAYS_PER_CELL), 1.02 * sweeps.density(shape, 2)[1]
        )
        if excess <= 1:
            return sweeps
        every = max(every + 1, int(every * excess))


def _ray(lines: np.ndarray, ray: int | np.ndarray) -> list[np.ndarray]:
    """u, w, du and dw."""
    return [lines[:, i] + ray * lines[:, i + 2] for i in (0, 1, 4, 5)]


def _divergence(lines: np.ndarray, u: float | np.ndarray, w: float | np.ndarray) -> np.ndarray:
    """How far apart in w the rays lie at a point, times their du."""
    u0, w0, u1, w1, du0, dw0, du1, dw1 = lines.T
    return w1 * du0 - u1 * dw0 - (w - w0) * du1 + (u - u0) * dw1
