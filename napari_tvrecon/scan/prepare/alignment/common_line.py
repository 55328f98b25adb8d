"""The tilt from the mass of each slice, which parallel rays see alike from every side.

This needs no opposite views, so it serves short arcs. The object must not reach past the sides.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....common.progress import checkpoint
from .moves import Moves, effects_of_moves
from .pose import MOST_TILT, Pose
from .thumbnails import Thumbnails

BANDS = 8  # of slices, each left out in turn for the standard error


@dataclass(frozen=True)
class CommonLine:
    tilt: float
    tilt_error: float  # the standard error
    gain: float  # the share of the slices' disagreement that the new tilt takes away


def fit_common_line(views: Thumbnails, pose: Pose) -> CommonLine | None:
    """The tilt at which the sums across the axis agree best among the views, each shifted as it needs."""
    views = views.blurred(1, pose.aspect)
    first = masses = _Masses(views, pose)
    # Noise shortens the steps, by a share that shows in how each differs from the last.
    share, turn = 1.0, np.copysign(max(1, abs(masses.fit().turn)), masses.fit().turn)
    for _ in range(8):
        if len(masses.whole) < 2 * BANDS or abs(pose.tilt + turn) > MOST_TILT:
            return None
        last = masses.fit().turn
        shifts = masses.fit(turn=turn).own[:, 0]
        pose = replace(pose.shifted(shifts, np.zeros_like(shifts)), tilt=pose.tilt + turn)
        masses = _Masses(views, pose)
        if abs(turn) > 0.3:  # degrees; a smaller step is too much noise to tell the share
            share = float(np.clip((last - masses.fit().turn) / turn, 0.05, 1))
        turn = float(np.clip(masses.fit().turn / share, -5, 5))
        if abs(turn) < 0.03:  # degrees, which move nothing by more than a few hundredths of a pixel
            break
    if len(masses.whole) < 2 * BANDS or not first.disagreement() > 0:
        return None
    turns = [masses.fit(without=band).turn for band in np.array_split(masses.whole, BANDS)]
    error = abs(turn) + np.std(turns) * np.sqrt(BANDS - 1) / share
    return CommonLine(float(pose.tilt + turn), float(error), 1 - masses.disagreement() / first.disagreement())


class _Masses:
    """The sums across the axis in some pose, and how they change with small moves."""

    def __init__(self, views: Thumbnails, pose: Pose) -> None:
        checkpoint()
        along, across = views.rows - pose.center_row, views.columns - pose.center
        data, measured = views.upright(pose, along, across)
        masses, unseen = (part.sum(axis=-1, keepdims=True) for part in (data, data * (1 - measured)))
        # The rows whose sums lack nothing that lies off the detector.
        self.whole = 1 + np.flatnonzero((np.abs(unseen) < 0.005 * np.abs(masses).max()).all(axis=0)[1:-1])
        self._miss = masses.mean(axis=0) - masses
        self._effects = effects_of_moves(data, along, across, pose.aspect).sum(axis=-1, keepdims=True)
        # A shift across the axis changes no sum, so its place goes to the view's brightness.
        self._effects[1] = masses / np.ptp(along)
        self._effects[3] -= self._effects[3].mean(axis=0)

    def fit(self, turn: float | None = None, without: np.ndarray | tuple[()] = ()) -> Moves:
        """The best moves, or the best that go with a given turn."""
        rows = np.isin(np.arange(self._miss.shape[1]), np.setdiff1d(self.whole, without))[:, None]
        effects = self._effects.copy()
        effects[3] *= turn is None
        moves = Moves(effects, lambda sums: sums * rows)
        moves.fit(self._miss - (turn or 0) * self._effects[3])
        return moves

    def disagreement(self) -> float:
        return float(np.mean(self.fit(turn=0).left[:, self.whole] ** 2)) if len(self.whole) else 0.0


def is_sideways(views: Thumbnails) -> bool:
    """Whether it is the sums down the columns that all views share, and not those along the rows."""
    if min(views.values.shape[1:]) < 2 * BANDS:
        return False
    of_rows, of_columns = (
        np.diff(views.blurred(1).values.sum(axis)).var(axis=0).mean() / views.values.shape[axis]
        for axis in (2, 1)
    )
    return bool(5 * of_columns < of_rows)  # several times, since a round object shares both
