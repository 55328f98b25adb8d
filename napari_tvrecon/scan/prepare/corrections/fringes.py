"""The bright fringe that phase contrast draws just outside an object, where no absorption can put one."""

import numpy as np

_WIDTH = 6  # pixels; a detector is set so far off that it just resolves the fringes
_EDGE = 3.5  # times the noise: a drop below the air, in the mean of two pixels, that starts the object
_SIGNIFICANCE = 3.5  # times the noise; the brightest of so many pixels of noise alone reaches 1.3
_OPEN = 0.9  # the least transmission of a side that counts as air
_LEAST_ROWS = 8  # for a median to count
_LEAST_NOISE = 1e-5  # in simulated data, rounding is no fringe
LEAST_COLUMNS = 4 * _WIDTH


class Fringes:
    """Where rows of transmission (view, row, column) meet the object, coming from either side."""

    def __init__(self, light: np.ndarray) -> None:
        lines = _from_both_sides(light)
        air = np.median(lines[:, :_WIDTH], axis=1, keepdims=True)
        is_open = air[:, 0] > _OPEN
        steps = np.abs(lines[is_open, _WIDTH // 2 : _WIDTH] - lines[is_open, : _WIDTH - _WIDTH // 2])
        noise = max(float(np.median(steps)) if steps.size else 0, _LEAST_NOISE)
        # Real air is uneven, and strong fringes have faint ones before them. Neither is the object yet.
        drop = np.maximum(_EDGE * noise, np.ptp(lines, axis=1, keepdims=True) / 12)
        edges = (lines[:, 1:] + lines[:, :-1] < 2 * (air - drop)).argmax(axis=1) + 1
        self._lines = np.flatnonzero(is_open & (edges > _WIDTH))
        self._peaks = edges[self._lines]
        near = self._outwards(lines, np.arange(-_WIDTH, _WIDTH + 1))
        self._peaks -= near[_WIDTH:].argmax(axis=0)
        heights = self.heights(light, _WIDTH)
        self.has_outline = len(heights) >= max(_LEAST_ROWS, len(lines) / 10)
        self.strength = 0.0  # the height of the usual fringe, as a share of the whole step into the object
        if len(heights) >= _LEAST_ROWS and np.median(heights) > _SIGNIFICANCE * noise:
            self.strength = float(np.median(heights / np.ptp(near, axis=0)))

    def heights(self, light: np.ndarray, distance: int) -> np.ndarray:
        """In these images, or filtered ones, how far each fringe stands above the air so far beyond it."""
        peak, air = self._outwards(_from_both_sides(light), np.array([0, distance]))
        return peak - air

    def _outwards(self, lines: np.ndarray, distances: np.ndarray) -> np.ndarray:
        return lines[self._lines, (self._peaks - distances[:, None]).clip(0, lines.shape[1] - 1)]


def _from_both_sides(light: np.ndarray) -> np.ndarray:
    lines = light.reshape(-1, light.shape[2])
    return np.concatenate([lines, lines[:, ::-1]])
