"""BT, the paper's algorithm 3: a projected gradient step that raises L until φ lies below its model."""

import numpy as np

from .objective import Objective, Point

RHO_L = 1.3


def first_lipschitz(phi: Objective) -> float:
    """L̄, deliberately low."""
    return phi.lipschitz / 100


def backtrack(phi: Objective, y: Point, L: float) -> tuple[Point, float, float]:
    """Returns x, L and ‖G_L(y)‖."""
    while True:
        trial = phi.descend(y, 1 / L)
        x = phi.at(trial.x)
        if not phi.curvature(x, y)[0] > L:
            return x, L, trial.gradient_map_norm
        L *= RHO_L
        del x, trial  # frees their arrays for the next try


def backtrack_by_bound(phi: Objective, y: Point, L: float) -> tuple[np.ndarray, float, float]:
    """The same without projecting: L rises until ‖Ad‖ ≤ ‖A‖‖d‖ proves the inequality."""
    while phi.norm_squared > L:
        L *= RHO_L
    while True:
        trial = phi.descend(y, 1 / L)
        if not phi.curvature(trial.x, y)[0] > L:
            return trial.x, L, trial.gradient_map_norm
        L *= RHO_L
        del trial
