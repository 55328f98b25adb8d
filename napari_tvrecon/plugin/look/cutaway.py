"""The object as a lit solid, less the corner between the crosshair and the eye."""

import math
from dataclasses import dataclass

import numpy as np

from ...compute.jit import inlined, kernel
from .contrast import Contrast, pack
from .volume import Volume

_IVORY = np.array([0.93, 0.84, 0.69], np.float32)
_MOST_STEPS = 400  # along the volume's longest side


@dataclass(frozen=True)
class Shot:
    """Parallel rays through a grid of pixels. Everything is in the viewer's coordinates, as (z, y, x)."""

    corner: tuple[float, ...]  # the middle of the first pixel
    right: tuple[float, ...]  # to the next pixel
    down: tuple[float, ...]
    shape: tuple[int, int]
    crosshair: tuple[float, ...]


def render(volume: Volume, contrast: Contrast, level: float, shot: Shot) -> np.ndarray:
    """Colours: ivory for the surface at `level`, and the layer's on the cuts. Keep it off the GUI thread."""
    right, down = (np.array(step) / np.linalg.norm(step) for step in (shot.right, shot.down))
    away = np.cross(down, right)
    lamp = -away - 0.45 * right - 0.6 * down
    step = max(0.7 / np.linalg.norm(away / volume.voxel), np.ptp(volume.box, axis=0).max() / _MOST_STEPS)
    radius = volume.field.radius * np.ptp(volume.bounds[:, 2]) if volume.field else math.inf
    values, light = np.full(shot.shape, np.nan, np.float32), np.zeros(shot.shape, np.float32)
    points = (np.array([shot.corner, shot.crosshair]) - volume.origin) / volume.voxel
    moves = np.array([shot.right, shot.down, away * step]) / volume.voxel
    data = np.ascontiguousarray(volume.values, np.float32).view()
    data.flags.writeable = False  # or the kernel would be compiled for both kinds of array
    _cast(data, volume.voxel, radius, level, points, moves, lamp / np.linalg.norm(lamp), values, light)
    colours, is_lit = contrast.colours(values), light > 0
    colours[is_lit] = pack(np.minimum(light[is_lit][:, None] * _IVORY, 1))
    return colours


def compile_ahead() -> None:
    speck = Volume("", np.zeros((2, 2, 2), np.float32), np.zeros(3), np.ones(3))
    shot = Shot((0, 0, 0), (0, 0, 1), (0, 1, 0), (1, 1), (0, 0, 0))
    render(speck, Contrast(0, 1, bytes(1024)), 0.5, shot)


@kernel
def _cast(
    data: np.ndarray,
    voxel: np.ndarray,
    radius: float,
    level: float,
    points: np.ndarray,
    moves: np.ndarray,
    lamp: np.ndarray,
    values: np.ndarray,
    light: np.ndarray,
) -> None:
    """In voxels: `points` are the first ray and the crosshair, and `moves` go right, down and along a ray."""
    dz, dy, dx = moves[2, 0], moves[2, 1], moves[2, 2]
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            z = points[0, 0] + column * moves[0, 0] + row * moves[1, 0]
            y = points[0, 1] + column * moves[0, 1] + row * moves[1, 1]
            x = points[0, 2] + column * moves[0, 2] + row * moves[1, 2]
            t, end = _within(data, voxel, radius, z, y, x, dz, dy, dx)
            t = max(t, min((points[1, 0] - z) / dz, (points[1, 1] - y) / dy, (points[1, 2] - x) / dx))
            if not t < end:
                continue
            before = _sample(data, z + t * dz, y + t * dy, x + t * dx)
            if before >= level:
                values[row, column] = before
                continue
            while t < end:
                t += 1
                value = _sample(data, z + t * dz, y + t * dy, x + t * dx)
                if value >= level:
                    t -= (value - level) / (value - before)
                    light[row, column] = _lit(data, voxel, lamp, z + t * dz, y + t * dy, x + t * dx)
                    break
                before = value


@inlined
def _within(
    data: np.ndarray,
    voxel: np.ndarray,
    radius: float,
    z: float,
    y: float,
    x: float,
    dz: float,
    dy: float,
    dx: float,
) -> tuple[float, float]:
    """Where a ray enters and leaves the volume and the measured cylinder."""
    enter, leave = -math.inf, math.inf
    for start, move, cells in ((z, dz, data.shape[0]), (y, dy, data.shape[1]), (x, dx, data.shape[2])):
        first, second = (-0.5 - start) / move, (cells - 0.5 - start) / move
        enter, leave = max(enter, min(first, second)), min(leave, max(first, second))
    y, x = (y - (data.shape[1] - 1) / 2) * voxel[1], (x - (data.shape[2] - 1) / 2) * voxel[2]
    speed = (dy * voxel[1]) ** 2 + (dx * voxel[2]) ** 2
    nearest = -(y * dy * voxel[1] + x * dx * voxel[2]) / speed
    half_squared = nearest**2 - (y * y + x * x - radius * radius) / speed
    half = math.sqrt(max(half_squared, 0.0))
    return max(enter, nearest - half), min(leave, nearest + half)


@inlined
def _sample(data: np.ndarray, z: float, y: float, x: float) -> float:
    k, k1, w = _between(z, data.shape[0])
    j, j1, v = _between(y, data.shape[1])
    i, i1, u = _between(x, data.shape[2])
    upper = _mix(_mix(data[k, j, i], data[k, j, i1], u), _mix(data[k, j1, i], data[k, j1, i1], u), v)
    lower = _mix(_mix(data[k1, j, i], data[k1, j, i1], u), _mix(data[k1, j1, i], data[k1, j1, i1], u), v)
    return _mix(upper, lower, w)


@inlined
def _between(at: float, cells: int) -> tuple[np.uint64, np.uint64, float]:
    at = min(max(at, 0.0), cells - 1.0)
    return np.uint64(int(at)), np.uint64(min(int(at) + 1, cells - 1)), at - int(at)


@inlined
def _mix(first: float, second: float, share: float) -> float:
    return first + (second - first) * share


@inlined
def _lit(data: np.ndarray, voxel: np.ndarray, lamp: np.ndarray, z: float, y: float, x: float) -> float:
    """The slope is taken over three voxels, which evens out their steps."""
    nz = (_sample(data, z - 1.5, y, x) - _sample(data, z + 1.5, y, x)) / voxel[0]
    ny = (_sample(data, z, y - 1.5, x) - _sample(data, z, y + 1.5, x)) / voxel[1]
    nx = (_sample(data, z, y, x - 1.5) - _sample(data, z, y, x + 1.5)) / voxel[2]
    facing = (nz * lamp[0] + ny * lamp[1] + nx * lamp[2]) / math.sqrt(nz * nz + ny * ny + nx * nx + 1e-60)
    return 0.2 + 0.8 * (0.5 + 0.5 * facing) ** 3 if facing == facing else 0.2
