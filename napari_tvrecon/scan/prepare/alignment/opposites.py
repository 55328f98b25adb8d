"""Comparing each ray with the one that ran the other way along it, half a turn later.

For parallel rays the two read the same, so opposite views are mirror images about the axis. In a cone that
holds in the plane of the source, and nearly so beside it. Nothing here needs the whole object in view.
"""

from dataclasses import replace

import numpy as np

from ....inverse.geometry import Arc
from .mirror import Mirror, refine_mirror
from .pose import Pose
from .thumbnails import Thumbnails

MOST_PAIRS = 12  # the fit has only two unknowns, so more would add time and little else


def fit_mirror(views: Thumbnails, start: Pose, coarsest: int = 24) -> Mirror | None:
    """The axis, from coarse to fine. None if the arc holds no opposite rays, or these show too little."""
    best = None
    for level in views.pyramid(coarsest):
        latest = best or Mirror(start)
        pairs = _opposite_views(level, latest.pose)
        mirror = None if pairs is None else refine_mirror(*pairs, latest)
        if mirror is None:
            return None
        # In noise, a coarse level may tell more than a fine one. Mismatches are always of the finest.
        is_worse = mirror.tilt_error > 2 * latest.tilt_error
        best = replace(latest, mismatch=mirror.mismatch) if is_worse else mirror
    return best


def fit_mean_view(views: Thumbnails, rough: Mirror) -> Mirror:
    """A better axis for a cone's whole turn. Averaged over that, any object is round, and looks symmetric."""
    arc = Arc(views.angles)
    gaps, shares = np.diff(arc.angles, append=360), np.zeros(len(views.angles), np.float32)
    shares[arc.views] = (gaps + np.roll(gaps, 1)) / 720
    mean = replace(views, values=np.einsum("v,vrc->rc", shares, views.values)[None])
    exact = refine_mirror(mean, mean, rough)
    # A pattern that is fixed to the detector weighs more in the mean, and would pull it away.
    if exact and max(exact.tilt_error, abs(exact.pose.tilt - rough.pose.tilt) / 3) < rough.tilt_error:
        return replace(exact, mismatch=rough.mismatch)
    return rough


def _opposite_views(views: Thumbnails, pose: Pose) -> tuple[Thumbnails, Thumbnails] | None:
    """Pairs of parallel views half a turn apart, interpolated in angle, and NaN where the arc has no ray."""
    arc = Arc(views.angles)
    angles, order = arc.angles, arc.views
    if len(angles) < 6:
        return None
    steps, overhang = np.diff(angles), 0.0
    fan = np.degrees(np.arctan(pose.across(views.rows[:, None], views.columns) / views.focal_length))
    if closed := arc.is_closed:
        angles, order = np.append(angles, 360), np.append(order, order[0])
        wanted = angles[angles < 180]
        wanted = wanted[:: -(-len(wanted) // MOST_PAIRS)]
    else:
        # The two ends of a half turn are carried on until they meet.
        middle, step = (angles[-1] - 180) / 2, max(steps[0], steps[-1])
        overhang = min(max(-middle, 0), 1.25 * step) + 0.1 * step
        if middle + overhang < 0:
            return None
        reach = middle + overhang + 0.7 * np.abs(fan).max()
        spacing = max(float(np.median(steps)), 2 * reach / MOST_PAIRS)
        wanted = middle + spacing * np.arange(-(reach // spacing), reach // spacing + 1)

    def parallel_views(turn: float) -> Thumbnails:
        source = wanted[:, None, None] + turn + fan
        source = source % 360 if closed else source
        before = np.clip(np.searchsorted(angles, source) - 1, 0, len(angles) - 2)
        share = (source - angles[before]) / np.diff(angles)[before]
        low, high = (np.take_along_axis(views.values, order[index], 0) for index in (before, before + 1))
        is_on_arc = (source >= -overhang) & (source <= angles[-1] + overhang)
        values = np.where(is_on_arc, low + share * (high - low), np.nan).astype(np.float32)
        return replace(views, values=values, angles=wanted + turn)

    return parallel_views(0), parallel_views(180)
