"""Joining the volumes of a sample that was scanned at several heights."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..common.memory import require_memory
from ..common.notes import Note
from ..common.progress import steps

_CLEARLY = 0.8  # of the other order's mismatch
_MISMATCH = 0.3  # the difference of two overlaps against their mean; noise and cone artefacts give a tenth
_MOST_SHIFT = 0.05  # of the width, by which a stage may wander sideways as it rises


class Part(NamedTuple):
    """Lengths are in slices. `first` and `seen` count from the plane of the source."""

    volume: np.ndarray
    height: float  # of the stage; as it rises, later rows come into view
    first: float  # where its first slice lies
    seen: tuple[float, float]  # where the detector begins and ends, at the axis

    def trust(self, places: np.ndarray) -> np.ndarray:
        """It falls steeply towards the ends, where a cone's rays leave most unseen."""
        inside = np.minimum(places - self.seen[0], self.seen[1] - places).clip(1e-3)
        return inside**4 * (np.abs(places - self.first - (len(self.volume) - 1) / 2) <= len(self.volume) / 2)

    def at(self, place: float, width: int) -> np.ndarray:
        """The slice there, about the axis."""
        below, share = divmod(np.clip(place - self.first, 0, len(self.volume) - 1), 1)
        pair = self.volume[int(below) : int(below) + 2]
        return np.pad(
            np.float32(1 - share) * pair[0] + np.float32(share) * pair[-1], (width - pair.shape[1]) // 2
        )


def joined(parts: Sequence[Part]) -> tuple[np.ndarray, list[Note]]:
    """Makers do not say which way their stages count, so that is taken from the overlaps."""
    from scipy import ndimage  # slow to import

    width = max(part.volume.shape[1] for part in parts)
    parts = sorted(parts, key=lambda part: part.height)
    turned = [part._replace(height=-part.height) for part in reversed(parts)]
    seams, other = ([_seam(*pair, width) for pair in pairwise(order)] for order in (parts, turned))
    usual, unusual = (np.mean([mismatch for mismatch, _ in each]) for each in (seams, other))
    if unusual < _CLEARLY * usual:
        parts, seams = turned, other
    start = parts[0].height + parts[0].first
    places = start + np.arange(round(parts[-1].height + parts[-1].first - start) + len(parts[-1].volume))
    require_memory(4 * len(places) * width**2, "Joining the positions", "Bin or crop the data.")
    volume = np.zeros((len(places), width, width), np.float32)
    trusts = np.array([part.trust(places - part.height) for part in parts])
    shares = trusts / trusts.sum(axis=0).clip(np.finfo(float).tiny)
    shifts = np.cumsum([(0, 0), *(shift for _, shift in seams)], axis=0)
    for index, number in steps(np.argwhere(shares.T).tolist(), "Joining the positions"):
        image = parts[number].at(places[index] - parts[number].height, width)
        volume[index] += shares[number, index] * ndimage.shift(image, shifts[number], order=1)

    worst = max(mismatch for mismatch, _ in seams)
    moved = f", moved sideways by up to {np.abs(shifts).max():.1f} voxels" if shifts.any() else ""
    notes = [Note(f"The {len(parts)} positions are joined{moved}.")]
    if worst > _MISMATCH or min(usual, unusual) >= _CLEARLY * max(usual, unusual):
        doubt = "The overlaps do not confirm the order and distances of the positions. Look at the seams."
        notes.append(Note(doubt, "warning"))
    return volume, notes


def _seam(upper: Part, lower: Part, width: int) -> tuple[float, np.ndarray]:
    """How much two parts differ amid their overlap, and the shift that lays the second on the first."""
    from scipy import ndimage
    from skimage.registration import phase_cross_correlation

    begin, end = lower.height + lower.seen[0], upper.height + upper.seen[1]
    places = np.linspace(0.7 * begin + 0.3 * end, 0.3 * begin + 0.7 * end, 5)
    one, other = (np.array([part.at(z - part.height, width) for z in places]) for part in (upper, lower))
    if begin >= end or not (one.any() and other.any()):
        return 2.0, np.zeros(2)
    shift = phase_cross_correlation(one.sum(0), other.sum(0), upsample_factor=10, normalization=None)[0]
    mismatches = [
        (2 * float(np.linalg.norm(one - moved) / np.linalg.norm(one + moved)), tried)
        for tried in (np.zeros(2), shift)
        for moved in [ndimage.shift(other, (0, *tried), order=1)]
    ]
    # A shift must earn its blur.
    is_moved = np.abs(shift).max() <= _MOST_SHIFT * width and mismatches[1][0] < _CLEARLY * mismatches[0][0]
    return mismatches[int(is_moved)]
