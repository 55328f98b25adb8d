"""A kernel that is a product of lines, such as a Gaussian: one banded matrix per axis."""

import math
from functools import reduce

import numpy as np

from ....compute import threads
from ....compute.jit import inlined, kernel
from ....compute.threads import Team, first_task, next_task, share
from .mirror import mirrored

_TASKS = 32


def factors(psf: np.ndarray) -> list[np.ndarray] | None:
    """The lines whose outer product is this kernel of sum 1, if there are any."""
    axes = range(psf.ndim)
    lines = [psf.sum(axis=tuple(other for other in axes if other != axis)) for axis in axes]
    return lines if np.abs(reduce(np.multiply.outer, lines) - psf).sum() < 1e-13 else None


class Separable:
    def __init__(self, lines: list[np.ndarray], center: tuple[int, ...], shape: tuple[int, ...]) -> None:
        self._bands = [_bands(*axis) for axis in zip(lines, center, shape, strict=True)]

    def forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        self._apply(volume, out, transposed=False)

    def adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        self._apply(data, out, transposed=True)

    def _apply(self, given: np.ndarray, out: np.ndarray, *, transposed: bool) -> None:
        spare = np.empty_like(out)
        for axis, target in enumerate((out, spare, out)[-out.ndim :]):
            bands = self._bands[axis][int(transposed)].astype(out.dtype)
            source = given.ravel()
            source.flags.writeable = False  # one compiled version serves read-only input too
            inner = math.prod(out.shape[axis + 1 :])
            threads.run(_multiply, out.size * len(bands) // 4, bands, source, target.ravel(), inner)
            given = target


def _bands(line: np.ndarray, center: int, side: int) -> np.ndarray:
    """The diagonals of the matrix and of its transpose. Mirroring folds taps inwards, so both are banded."""
    rows = np.arange(side)[:, None]
    columns = mirrored(rows + center - np.arange(len(line)), side)
    reach = int(np.abs(columns - rows).max())
    bands = np.zeros((2, 2 * reach + 1, side))
    np.add.at(bands[0], (columns - rows + reach, rows), line[None])
    np.add.at(bands[1], (rows - columns + reach, columns), line[None])
    return bands


@kernel
def _multiply(team: Team, bands: np.ndarray, source: np.ndarray, out: np.ndarray, inner: int) -> None:
    """Apply the matrix along the axis whose neighbours lie `inner` values apart."""
    length = inner if inner > 1 else bands.shape[1]
    task = first_task(team, _TASKS)
    while task < _TASKS:
        first, stop = share(out.size // length, task, _TASKS)
        for line in range(first, stop):
            target = out[line * length : (line + 1) * length]
            for i in range(length):
                target[i] = 0
            if inner > 1:
                _across_lines(bands, source, target, line)
            else:
                _along_line(bands, source[line * length : (line + 1) * length], target)
        task = next_task(team, _TASKS)


@inlined
def _across_lines(bands: np.ndarray, source: np.ndarray, target: np.ndarray, line: int) -> None:
    reach, side = len(bands) // 2, bands.shape[1]
    row = line % side
    for shift in range(max(-reach, -row), min(reach + 1, side - row)):
        weight, other = bands[shift + reach, row], source[(line + shift) * len(target) :]
        for i in range(len(target)):
            target[i] += weight * other[i]


@inlined
def _along_line(bands: np.ndarray, source: np.ndarray, target: np.ndarray) -> None:
    reach, side = len(bands) // 2, bands.shape[1]
    for shift in range(-reach, reach + 1):
        first = max(0, -shift)
        weights, other, part = bands[shift + reach, first:], source[first + shift :], target[first:]
        for i in range(side - abs(shift)):
            part[i] += weights[i] * other[i]
