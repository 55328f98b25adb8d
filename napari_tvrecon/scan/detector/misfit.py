"""How far a reading may lie from what a volume predicts without being at fault."""

import numpy as np

from ..robust import scatter

# Voxels cannot fit a sharp edge. They leave about this share of the greatest curvature within a pixel.
_EDGE_SHARE = 0.125
_LEVELS, _FEWEST = 12, 50  # at which it is measured, each from at least so many readings


class Misfit:
    """The usual size of the residual at each predicted level.

    So it follows photon noise, a detector's own, and what an unfinished volume or a hardened beam adds.
    """

    def __init__(
        self, residual: np.ndarray, predicted: np.ndarray, weights: np.ndarray, least: float
    ) -> None:
        """The arguments are `sample`s."""
        self._low, high = np.quantile(predicted, (0, 0.999)).tolist()
        self._per_level = _LEVELS / (high - self._low or 1)
        values, levels = residual[weights > 0], self._levels(predicted[weights > 0])
        counts = np.bincount(levels)
        known = np.flatnonzero(counts >= min(_FEWEST, counts.max()))
        sizes = [scatter(values[levels == level], about=0) for level in known]
        self._table = np.maximum(np.interp(range(_LEVELS), known, sizes), least).astype(np.float32)
        # In the object's shadow, if there is one, and for a reading of weight 1.
        weighted = self._table[levels] * np.sqrt(weights[weights > 0])
        self.typical = float(np.median(weighted[levels > 0] if levels.any() else weighted))

    def at(self, predicted: np.ndarray) -> np.ndarray:
        """For whole views."""
        return self.of_level(predicted) + edges(predicted)

    def of_level(self, predicted: np.ndarray) -> np.ndarray:
        return self._table[self._levels(predicted)]

    def is_air(self, predicted: np.ndarray) -> np.ndarray:
        return np.abs(predicted) * self._per_level < 0.5

    def _levels(self, predicted: np.ndarray) -> np.ndarray:
        return np.clip((predicted - self._low) * self._per_level, 0, _LEVELS - 1).astype(np.uint8)


def edges(views: np.ndarray) -> np.ndarray:
    """About what a volume of voxels misses each reading by."""
    padded = np.pad(views, ((0, 0), (2, 2), (2, 2)), "edge")
    bend = padded[:, 1:-1, 1:-1] * -4
    for beside in (padded[:, :-2, 1:-1], padded[:, 2:, 1:-1], padded[:, 1:-1, :-2], padded[:, 1:-1, 2:]):
        bend += beside
    np.abs(bend, out=bend)
    bend = np.maximum(np.maximum(bend[:, :-2], bend[:, 2:]), bend[:, 1:-1])
    return _EDGE_SHARE * np.maximum(np.maximum(bend[..., :-2], bend[..., 2:]), bend[..., 1:-1])
