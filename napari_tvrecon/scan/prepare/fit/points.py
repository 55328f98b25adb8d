"""Projecting point masses, each of which casts a small smooth spot.

Unlike the lengths of rays in voxels, this changes smoothly with the geometry, so a coarse copy of a scan
shows moves of a hundredth of its pixels. Eight volumes go through at once, in the lanes of a vector.
"""

import numpy as np

from ....compute import threads
from ....compute.jit import inlined, kernel
from ....compute.simd import lanes_of, load, store
from ....compute.threads import Team, first_task, next_task

LANES = 8
_LANES = lanes_of(LANES)
_RIM = 2  # pixels around each view, for the spots that lie partly on it
_RUN = 256  # points in a task, whose places are worked out together


def project(
    masses: np.ndarray, points: np.ndarray, cameras: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """From (point, lane) to (view, row, column, lane), in float32.

    `points` is (3, point). A camera is a 3 × 4 matrix that takes (z, y, x, 1) to (row, column, 1) over the
    point's magnification.
    """
    views = np.zeros((len(cameras), shape[0] + 2 * _RIM, shape[1] + 2 * _RIM, LANES), np.float32)
    threads.run(_project, 9 * len(cameras) * len(masses), masses, points, cameras, views)
    return views[:, _RIM:-_RIM, _RIM:-_RIM]


def back_project(views: np.ndarray, points: np.ndarray, cameras: np.ndarray) -> np.ndarray:
    """The transpose of `project`."""
    rimmed = np.zeros(np.add(views.shape, (0, 2 * _RIM, 2 * _RIM, 0)), np.float32)
    rimmed[:, _RIM:-_RIM, _RIM:-_RIM] = views
    masses = np.zeros((points.shape[1], LANES), np.float32)
    threads.run(_back_project, 9 * len(cameras) * len(masses), masses, points, cameras, rimmed)
    return masses


@inlined
def _place(points: np.ndarray, first: int, count: int, cameras: np.ndarray, view: int, views: np.ndarray,
           corners: np.ndarray, shares: np.ndarray) -> None:  # fmt: skip
    """Each spot's first pixel, or −1, and the shares of its three rows and three columns."""
    rows, columns = views.shape[1:3]
    half, one, m = np.float32(0.5), np.float32(1), cameras[view]
    zs, ys, xs = points[0, first:], points[1, first:], points[2, first:]
    for n in range(count):
        z, y, x = zs[n], ys[n], xs[n]
        scale = one / (m[2, 0] * z + m[2, 1] * y + m[2, 2] * x + m[2, 3])
        row = (m[0, 0] * z + m[0, 1] * y + m[0, 2] * x + m[0, 3]) * scale + np.float32(_RIM - 0.5)
        column = (m[1, 0] * z + m[1, 1] * y + m[1, 2] * x + m[1, 3]) * scale + np.float32(_RIM - 0.5)
        top, left = np.floor(row), np.floor(column)
        is_seen = (top >= 0) & (top < np.float32(rows - 2)) & (left >= 0) & (left < np.float32(columns - 2))
        corners[n] = top * np.float32(columns) + left if is_seen else -one
        # A fan spreads a mass along its one row only.
        strength = scale * scale if rows > 1 + 2 * _RIM else scale
        down, right = row - top, column - left
        shares[n] = strength * half * (one - down) * (one - down)
        shares[n + _RUN] = strength * (half + down * (one - down))
        shares[n + 2 * _RUN] = strength * half * down * down
        shares[n + 3 * _RUN] = half * (one - right) * (one - right)
        shares[n + 4 * _RUN] = half + right * (one - right)
        shares[n + 5 * _RUN] = half * right * right


@kernel
def _project(
    team: Team, masses: np.ndarray, points: np.ndarray, cameras: np.ndarray, views: np.ndarray
) -> None:
    corners, shares = np.empty(_RUN, np.float32), np.empty(6 * _RUN, np.float32)
    rows, columns = views.shape[1:3]
    view = first_task(team, len(views))
    while view < len(views):
        for first in range(0, len(masses), _RUN):
            count = min(_RUN, len(masses) - first)
            _place(points, first, count, cameras, view, views, corners, shares)
            for n in range(count):
                if corners[n] >= 0:
                    mass = load(masses, (first + n) * LANES, _LANES)
                    left, middle, right = shares[n + 3 * _RUN], shares[n + 4 * _RUN], shares[n + 5 * _RUN]
                    at = (view * rows * columns + int(corners[n])) * LANES
                    for row in range(3):
                        part = mass * shares[n + row * _RUN]
                        store(views, at, load(views, at, _LANES) + part * left)
                        store(views, at + LANES, load(views, at + LANES, _LANES) + part * middle)
                        store(views, at + 2 * LANES, load(views, at + 2 * LANES, _LANES) + part * right)
                        at += columns * LANES
        view = next_task(team, len(views))


@kernel
def _back_project(
    team: Team, masses: np.ndarray, points: np.ndarray, cameras: np.ndarray, views: np.ndarray
) -> None:
    corners, shares = np.empty(_RUN, np.float32), np.empty(6 * _RUN, np.float32)
    rows, columns = views.shape[1:3]
    runs = -(-len(masses) // _RUN)
    run = first_task(team, runs)
    while run < runs:
        first = run * _RUN
        count = min(_RUN, len(masses) - first)
        for view in range(len(views)):
            _place(points, first, count, cameras, view, views, corners, shares)
            for n in range(count):
                if corners[n] >= 0:
                    mass = load(masses, (first + n) * LANES, _LANES)
                    left, middle, right = shares[n + 3 * _RUN], shares[n + 4 * _RUN], shares[n + 5 * _RUN]
                    at = (view * rows * columns + int(corners[n])) * LANES
                    for row in range(3):
                        part = load(views, at, _LANES) * left + load(views, at + LANES, _LANES) * middle
                        mass += (part + load(views, at + 2 * LANES, _LANES) * right) * shares[n + row * _RUN]
                        at += columns * LANES
                    store(masses, (first + n) * LANES, mass)
        run = next_task(team, runs)
