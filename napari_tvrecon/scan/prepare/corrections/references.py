"""Flats and darks that do not belong with the others are left out."""

from typing import NamedTuple

import numpy as np

from ....common.notes import percent
from ....common.progress import steps
from ....settings import PrepareSettings
from ...io import Frames, Scan
from ...io.errors import sides
from ...io.frames import oriented
from ...robust import patches, scatter, thinned
from ..cache import cached
from ..chain import blocks
from ..survey import Survey
from .storage import how_stored, restore
from .wording import listed

# The least departures that make a stray, as shares of the open beam. The beam itself wavers; a dark does not.
DARK_LEVEL, FLAT_LEVEL, FLAT_PATTERN = 0.002, 0.15, 0.02
# Flats from two times that differ by less than this are averaged, which leaves less noise.
FLAT_DRIFT = 0.005


class Summary(NamedTuple):
    levels: np.ndarray  # (frame, patch), from medians, which zingers do not sway
    clipped: np.ndarray  # each frame's share of pixels that are at its maximum


def decide_references(survey: Survey) -> None:
    scan, settings = survey.scan, survey.settings
    in_use = settings.values == "counts" and settings.use_flats
    for kind, frames, find in (("dark", scan.darks, _stray_darks), ("flat", scan.flats, _stray_flats)):
        name = f"skip_{kind}s"
        if frames is None or not in_use:
            survey.settle(**{name: getattr(settings, name) or ()})
            continue
        count = reference_frames(scan, settings, f"{kind}s").shape[0]
        if (given := getattr(settings, name)) is None:
            _leave_out(survey, kind, *find(survey))
        elif given and (given[-1] >= count or len(given) == count):
            raise ValueError(
                f"The scan has {kind}s 0 to {count - 1}. Leave out some of these (`{name}`), "
                "or prepare without any (`use_flats=False`)."
            )
    if settings.interpolate_flats is None:
        reason = _why_not_averaged(survey) if in_use and scan.flats is not None else None
        survey.settle(interpolate_flats=reason is not None)
        if reason:
            survey.note(reason, "mended", "interpolate_flats")
    elif survey.asked.interpolate_flats:
        times = flat_positions(scan, settings) if in_use and scan.flats is not None else None
        if times is None or not np.ptp(times):
            text = "`interpolate_flats` has no effect, as no flats are from two times."
            survey.note(text, "warning", "interpolate_flats")


def flat_positions(scan: Scan, settings: PrepareSettings) -> np.ndarray | None:
    """How many views had been taken before each. As many flats as views may be a scan of the empty rig."""
    count = reference_frames(scan, settings, "flats").shape[0]
    if scan.flat_positions is None and count == oriented(scan.frames, settings.axes or "vrc").shape[0]:
        return np.arange(count) + 0.5
    return scan.flat_positions


def reference_frames(scan: Scan, settings: PrepareSettings, kind: str) -> Frames:
    """Flats or darks as (frame, row, column). They may be stored like the views, or as plain images."""
    frames, axes = getattr(scan, kind), settings.axes or "vrc"
    detector = oriented(scan.frames, axes).shape[1:]
    image_axes = axes.replace("v", "")
    for order in (axes, "v" + image_axes, "v".join(image_axes)):
        if (candidate := oriented(frames, order)).shape[1:] == detector:
            return candidate
    raise ValueError(
        f"The {kind} have shape {sides(frames.stored_shape)}, but the views are {sides(detector)} pixels. "
        f"Give {kind} of the same size, or prepare without them (`use_flats=False`)."
    )


def series(
    positions: np.ndarray | None, count: int, skipped: tuple[int, ...] | None
) -> dict[float, np.ndarray]:
    """The frames that are in use, by how many views had been taken before them."""
    times = positions if positions is not None and len(positions) == count else np.zeros(count)
    used = np.setdiff1d(np.arange(count), skipped or ())
    return {float(time): used[times[used] == time] for time in np.unique(times[used])}


def _leave_out(survey: Survey, kind: str, stray: np.ndarray, departure: np.ndarray) -> None:
    numbers = () if stray.all() else tuple(np.flatnonzero(stray).tolist())
    survey.settle(**{f"skip_{kind}s": numbers})
    if numbers:
        survey.note(
            f"Left out {listed(kind, numbers)} of {len(stray)}, off from the others by "
            f"up to {percent(departure[stray].max())} of the open beam.",
            "mended",
            f"skip_{kind}s",
        )


def _stray_darks(survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """Light only adds, so the darkest are the true ones, even if most were exposed."""
    level = _summary(survey, "dark").levels.mean(axis=1)
    beam = _brightest(survey) - level.min()
    if not beam > 0:
        return np.zeros(len(level), bool), level
    # A twentieth of the beam is more than a detector's dark level drifts.
    unlit = level < level.min() + 0.05 * beam
    # Of two middle ones take the lower, unless it was never written.
    usual = np.quantile(level[unlit & (level != 0)] if level[unlit].any() else [0], 0.5, method="lower")
    departure = np.abs(level - usual) / beam
    spread = np.quantile(departure[unlit], 0.5, method="lower")
    # Ten median departures are about seven standard deviations.
    return departure > max(10 * spread, DARK_LEVEL), departure


def _stray_flats(survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """Those taken without a beam, those that are saturated, and those with something in the way."""
    flats = _open_beam(survey)
    level = flats.mean(axis=1)
    lit = level > 0.001 * abs(_brightest(survey))  # less is what a closed shutter leaks
    if not lit.any():
        return ~lit, level
    # Noise leaves few pixels at exactly the maximum, unless they are clipped.
    saturated = _summary(survey, "flat").clipped > 0.5
    if saturated[lit].mean() <= 0.5:  # more are rather an even beam without noise
        lit &= ~saturated
    # A beam does not waver down to a quarter; that is a shutter on its way.
    lit &= level > 0.25 * np.quantile(level[lit], 0.9, method="higher")
    stray, departure = ~lit, np.abs(level / np.median(level[lit]) - 1)
    for members in series(survey.scan.flat_positions, len(flats), tuple(np.flatnonzero(stray))).values():
        if len(members) < 3:  # two cannot outvote each other
            continue
        gain = level[members] / np.median(level[members])
        patterns = flats[members] / gain[:, None]
        change = np.abs(patterns - np.median(patterns, axis=0)).max(axis=1) / np.median(level[members])
        # Six times the usual departure, which no wavering reaches by chance.
        stray[members] = np.abs(gain - 1) > max(6 * scatter(gain), FLAT_LEVEL)
        stray[members] |= change > max(6 * np.median(change), FLAT_PATTERN)
        departure[members] = np.maximum(np.abs(gain - 1), change)
    return stray, departure


def _why_not_averaged(survey: Survey) -> str | None:
    if survey.scan.flat_positions is None:
        is_own = flat_positions(survey.scan, survey.settings) is not None and _do_views_follow_flats(survey)
        return "The flats change from view to view as the views do, so each gets its own." if is_own else None
    if (drift := _drift(survey)) > FLAT_DRIFT:
        return f"The flats change by {100 * drift:.2g} % during the scan, so they are interpolated."
    return None


def _do_views_follow_flats(survey: Survey) -> bool:
    """Whether their changes from one to the next share over half, so that dividing leaves less of them."""
    (stride, views, _), flats = survey.readings, reference_frames(survey.scan, survey.settings, "flats")
    ours, theirs = (
        np.diff(np.log(restore(raw.astype(np.float32), raw.dtype, survey.settings)), axis=0)
        for raw in (views, flats.read(slice(None, None, stride), survey.rows))
    )
    usable = np.isfinite(ours) & np.isfinite(theirs)
    return bool(usable.any() and scatter((ours - theirs)[usable], about=0) < scatter(ours[usable], about=0))


def _drift(survey: Survey) -> float:
    """How far apart the flats from different times lie, as a share of the open beam, beyond their noise."""
    flats = _open_beam(survey)
    groups = series(survey.scan.flat_positions, len(flats), survey.settings.skip_flats).values()
    means = np.array([flats[members].mean(axis=0) for members in groups])
    wavering = np.mean([flats[members].var(axis=0).mean() / len(members) for members in groups])
    apart = np.mean(np.ptp(means, axis=0) ** 2)
    # In squares. Noise alone puts two means apart by a tenth of this.
    return float(np.sqrt(apart) / means.mean()) if apart > 20 * wavering else 0


def _open_beam(survey: Survey) -> np.ndarray:
    if survey.scan.darks is None:
        return _summary(survey, "flat").levels
    darks = np.delete(_summary(survey, "dark").levels, survey.settings.skip_darks or [], axis=0)
    return _summary(survey, "flat").levels - darks.mean(axis=0)


def _brightest(survey: Survey) -> float:
    views = restore(
        thinned(survey.readings.some_views).astype(float), survey.scan.frames.dtype, survey.settings
    )
    levels = [np.percentile(np.nan_to_num(views, posinf=0, neginf=0), 90)]
    if survey.scan.flats is not None:
        levels.append(np.median(_summary(survey, "flat").levels))
    return float(max(levels))


def _summary(survey: Survey, kind: str) -> Summary:
    def summarise() -> Summary:
        frames, medians, shares = reference_frames(survey.scan, survey.settings, f"{kind}s"), [], []
        effort = frames.shape[2] * (frames.shape[1] if frames.unpacked_whole else 4 * len(survey.rows))
        for part in steps(list(blocks(frames.shape[0], effort)), f"Looking at the {kind}s"):
            values = restore(frames.read(part, survey.rows).astype(float), frames.dtype, survey.settings)
            values = np.nan_to_num(values, posinf=0, neginf=0)
            strips = np.array_split(values, min(8, max(1, values.shape[2] // 8)), axis=2)
            medians.append(patches(np.stack([np.median(strip, axis=2) for strip in strips], axis=2), 4, 8))
            shares.append((values == values.max(axis=(1, 2), keepdims=True)).mean(axis=(1, 2)))
        return Summary(np.concatenate(medians), np.concatenate(shares))

    return cached(survey.scan, f"{kind}s", how_stored(survey.settings), summarise)
