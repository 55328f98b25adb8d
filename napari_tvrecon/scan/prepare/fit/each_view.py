"""Each view's own shifts and angle, for a stage that wobbles or steps unevenly."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ....common.progress import steps
from ..alignment.thumbnails import Thumbnails
from .descent import LEAST_TRAVEL, MOST_WORK, Descent
from .miniature import Miniature
from .points import LANES
from .rig import Rig

SIDES = (14, 14, 14, 14, 14, 14, 14, 28, 28, 48)  # one for each step
# Steps in which only the shifts move. Until these are small, they would push the angles along slow waves.
SHIFTS_FIRST = 4
LEAST_GAIN = 0.35  # of the misfit, for moves to be taken up; three numbers a view gain far less by chance
WITNESSES = 10  # independent values in what is left of a view
DAMPING = 0.01  # so that noise does not carry a view along a move that hardly shows


def are_out_of_place(views: Thumbnails, rig: Rig) -> bool:
    """Whether much of the misfit goes if each view may move."""
    copy = Miniature(views, SIDES[0], rig)
    descent = Descent(copy, copy.points(rig), rig, ())
    descent.step(copy.weighed)
    held, own = _energy(descent.left, copy.weighed), _Moves(descent, may_turn=True)
    descent.step(own.weighed)
    return _energy(descent.left, own.weighed) < (1 - LEAST_GAIN) * held


def fit_each_view(views: Thumbnails, rig: Rig, free: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """The rows, columns and degrees by which each view lies past its place, or zeros where that is not clear.

    Those of the rig's `free` numbers that are wrong go along, lest the moves make up for them, and are
    returned too. The others can no longer be told from the moves.
    """
    moves, may_turn = np.zeros((len(views.angles), 3)), False
    wrong: list[str] = []
    for number, side in enumerate(steps(SIDES, "Fitting each view")):
        moved = replace(views.unshifted(moves[:, :2]), angles=views.angles + moves[:, 2])
        copy = Miniature(moved, side, rig, keeps_all_views=True)
        points = copy.points(rig)
        is_too_fine = points.shape[1] * len(moves) > MOST_WORK or copy.pitch[1] < 1.5 * views.pitch[1]
        if side > SIDES[0] and is_too_fine:
            break
        if number == SHIFTS_FIRST:
            may_turn = are_out_of_place(moved, rig)
            held = ("center", "slant", "stretch") if may_turn else ("center", "slant")  # by the moves
            trial = Descent(copy, points, rig, [name for name in free if name not in held])
            for _ in range(2):  # the first leaves errors as long as itself
                found = trial.step(_Moves(trial, may_turn=may_turn).weighed)
            wrong = [name for name in found.errors if found.rules_out(name, getattr(rig, name))]
        descent = Descent(copy, points, rig, wrong)
        own = _Moves(descent, may_turn=may_turn)
        rig = descent.step(own.weighed).rig
        moves += own.best(descent.left)[..., 0] * own.units
        rig = rig.moved({"center": moves[:, 1].mean()})
        moves -= moves.mean(axis=0)
    sizes = np.sqrt(np.mean(moves**2, axis=0))
    travel = sizes * (1, 1, copy.leverage(rig)["turn"])
    return moves * ((sizes > own.errors(descent.left)) & (travel > LEAST_TRAVEL / 2)), wrong


def _energy(left: np.ndarray, weigh: Callable[[np.ndarray], np.ndarray]) -> float:
    return float(np.sum(left[..., 0] * weigh(left)[..., 0]))


class _Moves:
    """A metric that sees only what the best small moves leave, so that they settle together with the rest."""

    def __init__(self, descent: Descent, *, may_turn: bool) -> None:
        copy = self._copy = descent.copy
        # The volume lacks what all views share, and that moves too. So the slopes are those of the data.
        slopes = [(copy.shifted(*nudge) - copy.values) / 0.02 for nudge in 0.02 * np.eye(2)]
        turning = descent.effect("turn", descent.predicted()) if may_turn else 0
        self._effects = np.stack(np.broadcast_arrays(*slopes, turning), axis=-1, dtype=np.float32)
        self._ramped = copy.ramped(self._effects).reshape(len(copy.angles), -1, 3).swapaxes(1, 2)
        normal = self._ramped @ self._effects.reshape(len(copy.angles), -1, 3)
        ridge = DAMPING * np.trace(normal.mean(axis=0)) / 3
        self._inverse = np.linalg.inv(normal + ridge * np.eye(3, dtype=np.float32))
        self.units = np.array([*copy.pitch, descent.unit("turn") / descent.rig.stretch])

    def best(self, views: np.ndarray) -> np.ndarray:
        """Shaped (view, move, lane)."""
        return self._inverse @ (self._ramped @ (views - views.mean(axis=0)).reshape(len(views), -1, LANES))

    def weighed(self, views: np.ndarray) -> np.ndarray:
        return self._copy.weighed(views - self._effects @ self.best(views)[:, None])

    def errors(self, left: np.ndarray) -> np.ndarray:
        """Of each move, in a usual view."""
        energy = _energy(left, self.weighed) / len(left)
        return np.sqrt(np.abs(energy / WITNESSES * np.diag(self._inverse.mean(axis=0)))) * self.units
