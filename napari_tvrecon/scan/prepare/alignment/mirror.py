"""The line about which some images are the mirror images of others, and how sure it is."""

from dataclasses import dataclass, replace

import numpy as np

from ....common.progress import checkpoint
from .moves import effects_of_moves
from .pose import MOST_TILT, Pose
from .thumbnails import Thumbnails

TILES = 8, 3  # along the axis, and outwards from it
LEAST_SHARE = 0.3  # of one view's detail, that has to have a mirror image

# The terms that are compared: the pairs' difference and sum, how the difference changes with the centre,
# the tilt and the lag, and how much of its change with the tilt is only noise.
_MISS, _SUM, _CENTER, _TILT, _LAG, _TILT_NOISE = range(6)


@dataclass(frozen=True)
class Mirror:
    pose: Pose
    lag: float = 0.0  # half the rows by which the sample sank between the two sides
    tilt_error: float = np.inf  # the standard error, in degrees
    mismatch: float = 1.0  # 0 for perfect mirror images, and 1 for unrelated ones


def refine_mirror(front: Thumbnails, back: Thumbnails, start: Mirror) -> Mirror | None:
    """By Gauss–Newton steps, from within two pixels. None if they stray, or the images share too little."""
    pose, lag = start.pose, start.lag
    front, back = front.blurred(1, pose.aspect), back.blurred(1, pose.aspect)
    along, pitch = front.rows - pose.center_row, front.pitch[1]
    reach = min(pose.center - front.columns[0], front.columns[-1] - pose.center) // pitch
    across = pitch * np.arange(-reach, reach + 1)
    if len(across) < 8:
        return None
    # A cone's perspective moves features along the axis as well, and a lag would only chase that.
    free = np.array([True, len(along) >= 8, len(along) >= 8 and np.isinf(front.focal_length)])
    for _ in range(8):
        checkpoint()
        one, seen = front.upright(pose, along + lag, across, margin=2)
        other, seen_too = back.upright(pose, along - lag, -across, margin=2)
        tiles = _products_by_tile(_terms(one, other, along, across, pose.aspect), seen * seen_too)
        whole = tiles.sum(axis=0)
        shift, turn, sink = _solve(whole, free)
        pose, lag = replace(pose, center=pose.center + shift, tilt=pose.tilt + turn), lag + sink
        if not (abs(pose.tilt) <= MOST_TILT and front.columns[0] < pose.center < front.columns[-1]):
            return None
        # The step moves nothing by more than a few hundredths of a pixel.
        if abs(shift) + np.radians(abs(turn)) * np.abs(along).max() < 0.03 * pitch:
            break
    detail = np.nan_to_num(np.diff([front.values, back.values]) ** 2).sum(axis=(2, 3)).max()
    if not whole[_SUM, _SUM] > LEAST_SHARE * 4 * detail * len(across) / len(front.columns):
        return None
    error = abs(turn) + _tilt_error(tiles, free) if free[1] else np.inf
    return Mirror(pose, lag, float(error), float(whole[_MISS, _MISS] / whole[_SUM, _SUM]))


def _terms(
    one: np.ndarray, other: np.ndarray, along: np.ndarray, across: np.ndarray, aspect: float
) -> np.ndarray:
    """As slopes across the axis, which an uneven background or a changing beam hardly touches."""
    miss, total = one - other, one + other
    rise, slope, _, turning = effects_of_moves(total, along, across, aspect)
    return np.diff([miss, total, slope, turning, rise, effects_of_moves(miss, along, across, aspect)[3]])


def _products_by_tile(terms: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Inner products among the terms, shaped (tile, term, term). A tile spans both sides of the axis."""
    left, right = np.split(np.where(np.isfinite(terms).all(axis=0), terms * seen[..., 1:], 0), 2, axis=3)
    folded = np.concatenate([left[..., ::-1], right], axis=1)
    bands = np.array_split(folded, min(TILES[0], terms.shape[2]), axis=2)
    tiles = (tile.reshape(len(terms), -1) for band in bands for tile in np.array_split(band, TILES[1], 3))
    return np.array([np.einsum("ap,bp->ab", tile, tile) for tile in tiles], float)


def _solve(products: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The steps in the centre, the tilt and the lag, for one matrix of products or a stack of them."""
    moves = slice(_CENTER, _LAG + 1)
    normal, pull = products[..., moves, moves] * np.outer(free, free), products[..., moves, _MISS] * free
    # Noise makes the match look stiffer than it is, and the steps too short.
    normal[..., 1, 1] -= np.minimum(products[..., _TILT_NOISE, _TILT_NOISE], 0.5 * normal[..., 1, 1])
    return -np.einsum("...ab,...b->...a", np.linalg.pinv(normal, rtol=1e-9, hermitian=True), pull)


def _tilt_error(tiles: np.ndarray, free: np.ndarray) -> float:
    """By the jackknife over tiles, which takes in all that spoils the match: noise, motion or the cone."""
    whole, evidence = tiles.sum(axis=0), tiles[:, _TILT, _TILT]
    noise = whole[_TILT_NOISE, _TILT_NOISE] / (whole[_TILT, _TILT] or 1)
    witnesses = evidence.sum() ** 2 / (np.sum(evidence**2) or 1)
    if noise > 0.8 or witnesses < 2.5:  # the factors below grow without bound as these near 1 and 2
        return np.inf
    spread = np.std(_solve(whole - tiles, free)[:, 1]) * np.sqrt(len(tiles) - 1)
    return float(spread * max(1, 0.5 / (1 - noise)) * np.sqrt(witnesses / (witnesses - 2)))
