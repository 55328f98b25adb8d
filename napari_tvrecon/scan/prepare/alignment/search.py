"""Aligning views from scratch: first the direction of the axis, then everything from coarse to fine."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....common.progress import phase, steps
from ....inverse.geometry import Arc
from ...air import cut_sides
from .common_line import fit_common_line
from .matching import Matching
from .motion import fit_motion
from .neighbours import chained_shifts, fixed_point
from .pose import MOST_TILT, Pose
from .thumbnails import Thumbnails

COARSEST = 24  # pixels a side: enough for an outline, and quick enough to try every start
TILTS = (0, -30, 30)  # to start from; matching finds its way from within 20°
PAD = 0.5  # of the width, added to the grid for an object that leaves the view
MOTION_SAY = 0.6  # a factor on the misfit of a direction that the features' motion bears out
LEAST_ARC = 170  # on a shorter one the volume can mimic a tilt so well that matching only creeps towards it


class Start(NamedTuple):
    """A rough pose, with the axis nearer to the columns than to the rows."""

    pose: Pose
    misfit: float
    fit_tilt: bool  # whether the tilt is still to be refined


def best_start(views: Thumbnails, guess: Pose, *, fit_tilt: bool) -> Start:
    """Of the guess as it is, and of the views put on top of each other with the axis at several tilts."""
    coarse, chained = views.shrunk(COARSEST), chained_shifts(views.shrunk(4 * COARSEST))
    pads = _pad(views), _pad(views.transposed(guess.aspect)) if fit_tilt else 0.0
    tilts, handicap = TILTS if fit_tilt else (guess.tilt,), 1.0
    if fit_tilt and any(pads) and _is_short(views):
        # A section that goes on past the frame can be matched at any tilt, so its motion has to tell.
        motion = fit_motion(views, replace(guess, shifts=chained), most_error=8)
        if motion is not None and abs(motion.tilt) <= MOST_TILT:
            guess, handicap, fit_tilt = replace(guess, tilt=motion.tilt), MOTION_SAY, not pads[0]
        elif motion is not None:
            handicap = 1 / MOTION_SAY
        tilts = (guess.tilt,) if pads[0] else tilts

    row, column = fixed_point(coarse)
    starts = [guess]
    for tilt in tilts:
        lean = np.tan(np.radians(tilt)) * guess.aspect * (guess.center_row - row)
        center = np.clip(column + lean, views.columns[0], views.columns[-1])
        starts.append(replace(guess, center=float(center), tilt=tilt, shifts=chained))
    best, least = guess, np.inf
    for start in steps(starts, "Trying directions for the axis"):
        # A wider grid fits any pose better, so all get the same, whichever way round the image is.
        matching = Matching(coarse, _steadied(start, views), max(pads))
        matching.refine(5, fit_tilt=fit_tilt)
        # Noise favours one direction or another by a little, and the guess is the likeliest.
        margin = 1 if start.tilt == guess.tilt else 0.9
        if abs(matching.pose.tilt) <= MOST_TILT and matching.misfit < margin * least:
            best, least = matching.pose, matching.misfit
    return Start(best, least * handicap, fit_tilt)


def tilt_doubt(views: Thumbnails, pose: Pose) -> float:
    """How many degrees the tilt may be off on a short arc, by what the masses and the motion say of it."""
    if not _is_short(views):
        return 0.0
    small, doubt = views.shrunk(2 * COARSEST), np.inf
    if np.isinf(views.focal_length) and not _pad(small) and (line := fit_common_line(small, pose)):
        doubt = np.hypot(line.tilt_error, line.tilt - pose.tilt)
    if doubt > 1 and (motion := fit_motion(views, pose, most_error=np.inf)):
        doubt = min(doubt, np.hypot(motion.error, motion.tilt - pose.tilt))
    return float(doubt)


def misfit_of(views: Thumbnails, start: Start) -> float:
    """How well coarse views can be matched, to choose between two geometries."""
    matching = Matching(views.shrunk(40), _steadied(start.pose, views), _pad(views))
    matching.refine(4, fit_tilt=start.fit_tilt)
    return matching.misfit


def align(views: Thumbnails, start: Start) -> Matching:
    """Through ever finer copies of the views."""
    pose, levels, pad = start.pose, views.pyramid(round(1.5 * COARSEST)), _pad(views)
    masses_tell = start.fit_tilt and np.isinf(views.focal_length) and not pad
    rounds = [8] + [3] * (len(levels) - 1)
    with phase("Matching the views", np.dot(rounds, [level.values.size for level in levels])) as advance:
        for level, count in zip(levels, rounds, strict=True):
            line = fit_common_line(level, pose) if masses_tell else None
            # Degrees: better than matching can do on a short arc.
            is_settled = line is not None and line.tilt_error < 0.15 and _is_short(views)
            if line and (is_settled or abs(line.tilt - pose.tilt) > 2 * line.tilt_error):
                pose = replace(pose, tilt=line.tilt)
            matching = Matching(level, _steadied(pose, views), pad)
            for _ in range(count):
                matching.refine(1, fit_tilt=start.fit_tilt and not is_settled)
                advance(level.values.size)
            pose = matching.pose
    return matching


def _is_short(views: Thumbnails) -> bool:
    return Arc(views.angles).span < LEAST_ARC


def _pad(views: Thumbnails) -> float:
    """Extra grid if the object shows at the sides, by its shadow or by detail that lasts a few views."""
    views = views.shrunk(2 * COARSEST)
    detail = (views.blurred(1).values - views.blurred(2).values)[Arc(views.angles).all_views()]
    lasting = np.mean(detail[1:] * detail[:-1], axis=(0, 1))
    is_cut = (
        any(cut_sides(views.values)) or min(lasting[:3].mean(), lasting[-3:].mean()) > 0.25 * lasting.mean()
    )
    return PAD if is_cut else 0.0


def _steadied(pose: Pose, views: Thumbnails) -> Pose:
    """Without the part of the shifts that only moves the object, or that belongs to the centre."""
    if pose.shifts is None:
        return pose
    turn = np.radians(views.angles)
    across = pose.across(*(pose.shifts + np.array([pose.center_row, pose.center])).T)
    waves = np.column_stack([np.ones_like(turn), np.cos(turn), np.sin(turn)])
    # Over a short arc a constant and a cosine look alike, and the constant is to be preferred.
    share = np.linalg.solve(waves.T @ waves + np.diag([0, 3e-3, 3e-3]) * len(turn), waves.T @ across)
    return pose.shifted(np.zeros_like(turn), -waves[:, 1:] @ share[1:]).centered()
