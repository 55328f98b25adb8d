"""The range of a scan whose angles nobody gives, and with it whether the rays spread."""

from dataclasses import replace

import numpy as np

from ....common.progress import phase, steps
from ..fit.descent import POOR, Fit, borne_out, fit, fit_sparingly
from ..fit.miniature import OPPOSED
from ..fit.rig import Rig
from ..survey import Survey
from .sampling import first_fit, rig_of, rise_of, rough_pose, sample_views, with_source_at
from .source import take_direction, take_row

RANGES = (120, 180, 220, 265, 315, 360, 720)  # degrees to start from; a fit finds its way from a tenth off
LONGEST_STEP = 30  # degrees; views further apart might be in any order
MOST_ERROR = 0.02  # of the range; past this, only a guess would be given
UNSURE = 0.01  # of the range; round steps lie a tenth apart, so past this one is often met by chance
LIKELY = 2  # errors, for a source to be placed. No stated value has to be overturned, so fewer than usual do.
# Opposite views must agree, so a longer range has more to explain, and is not fitted by chance. One that is
# wrong leaves over 0.05 more than a half turn does. Hardening and scatter leave a right one up to this much.
LENIENCE = 0.02
ROUND_STEPS = np.outer([0.01, 0.1, 1, 10], [1, 1.2, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 7.5, 8, 9]).ravel()


def decide_range(survey: Survey) -> None:
    if not survey.lacks_angles:
        return
    found, views = survey.remembered(_sharpened, _free(survey)), len(survey.listed_angles)
    fitted, error = np.ptp(survey.angles) * np.array([found.rig.stretch, found.error("stretch")])
    last = _rounded(fitted, error, views) if error < MOST_ERROR * fitted else 0
    if last + 1.01 * last / max(views - 1, 1) < 180:  # only ends that meet vouch for a range
        raise ValueError(
            f"{survey.scan.name} holds no angles, and the views do not reveal them. Give a range such as "
            "0:180, with both ends included, or a file that lists them (`angles`)."
        )
    if np.isclose(last, (360, 360 - 360 / views)).any() and 360 / views < 2 * error:
        closing = _closing_step(survey.every_view.values)  # finer than the fit can see
        last = last if closing is None else 360 - 360 * closing / views
    text = (
        f"No angles are given. The views show a range of {fitted:.1f}° ± {error:.1f}°, so they are taken as "
        f"{views} even steps from 0° to {last:g}°."
    )
    blur = found.error("stretch") * found.leverage["stretch"]
    # A range that is not round is as far off as the fit is, which must then stay within a pixel.
    if error > UNSURE * fitted or (last == round(fitted, 2) and blur > 1):
        advice = "That is unsure enough to distort the volume. If you know them, give them (`angles`)."
        survey.note(f"{text} {advice}", "warning", "angles")
    else:
        survey.note(text, "mended", "angles")
    survey.settle(angles=f"0:{last:g}")
    survey.listed_angles = np.linspace(0, float(f"{last:g}"), views)
    if found.rig.opening and (survey.settings.beam == "parallel" or found.rules_out("opening", 0, 0, LIKELY)):
        _place_source(survey, found)


def _place_source(survey: Survey, found: Fit) -> None:
    """The quick fit that follows sees less than this one, and could not find these again."""
    if survey.settings.beam == "parallel":
        distance = 1 / abs(found.rig.opening)
        text = f"The rays spread from a source {distance:.0f} ± {found.error('opening') * distance**2:.0f}"
        unit = "The pixel size is taken as that" if survey.settings.unit else "Lengths are in pixels"
        survey.note(f"{text} pixels away. {unit} at the axis.", "mended", "source_origin")
        survey.settle(**with_source_at(survey, distance))
    if survey.settings.reverse is None:
        take_direction(survey, found.rig.opening > 0)
    is_open = survey.asked.center_row is None and survey.scan.center_row is None
    if found.rig.climb and is_open and rise_of(survey.settings) == "climb":
        take_row(survey, found)


def rough_range(survey: Survey) -> str | None:
    """Angles that are good enough for a first picture."""
    found = survey.remembered(_search, _free(survey))
    return None if found is None else f"0:{found.rig.stretch * np.ptp(survey.angles):g}"


def _free(survey: Survey) -> tuple[str, ...]:
    return ("stretch", "center", "tilt", "climb") + ("opening",) * (survey.asked.beam != "parallel")


def _search(survey: Survey, free: tuple[str, ...]) -> Fit | None:
    views, span, fits = sample_views(survey), float(np.ptp(survey.angles)), []
    possible = [last for last in RANGES if last <= max(LONGEST_STEP * len(survey.angles), RANGES[0])]
    for last in steps(possible, "Trying ranges"):
        pose = rough_pose(survey, replace(views, angles=views.angles * last / span))
        start = replace(rig_of(survey.settings, pose), stretch=last / span, opening=0.0)
        fits.append(first_fit(views, start, free, most_work=0))
    return _likeliest(fits, span)


def _likeliest(fits: list[Fit], span: float) -> Fit | None:
    """The longest range that fits about as well as any. None if it is a close thing."""
    least = min(each.misfit for each in fits)

    def longest(lenience: float) -> Fit | None:
        def allowed(each: Fit) -> float:
            opposed = np.clip(each.rig.stretch * span / 180 - 1, 0.02, 1)
            return min(1.3 * least + lenience * opposed, POOR)

        tenable = [each for each in fits if each.misfit < allowed(each)]
        top = max((each.rig.stretch for each in tenable), default=0)
        alike = [each for each in tenable if each.rig.stretch > 0.8 * top]
        return min(alike, key=lambda each: each.misfit, default=None)

    strict, lenient = longest(LENIENCE), longest(2 * LENIENCE)
    if strict is None or strict is not lenient:
        return None
    # An object that is symmetric about the axis fits several ranges.
    shorter = [each for each in fits if OPPOSED / span < each.rig.stretch < 0.8 * strict.rig.stretch]
    return None if any(each.misfit < strict.misfit for each in shorter) else strict


def _sharpened(survey: Survey, free: tuple[str, ...]) -> Fit:
    """On finer copies, and with parallel and level rays unless the views rule those out."""
    with phase("Finding the angles", 3) as advance:
        if (rough := survey.remembered(_search, free)) is None:
            return Fit(Rig(0, 0))
        advance()
        views = sample_views(survey)
        found = fit(views, rough.rig, free)
        advance()
        doubtful = ("climb", "opening") if survey.settings.beam == "parallel" else ("climb",)
        if any(found.rules_out(name, 0, clear=LIKELY) for name in doubtful):
            found = borne_out(views, found, Rig(0, 0), doubtful, LIKELY)
        kept = [name for name in free if name not in doubtful or found.rules_out(name, 0, clear=LIKELY)]
        return fit_sparingly(views, found, replace(found.rig, climb=0.0, opening=0.0), kept)


def _closing_step(views: np.ndarray) -> int | None:
    """From the last view of a turn to the first: 0 or 1. None if noise hides a single step."""
    trend = views[2] - views[-3]  # from other views than those below, so that no noise is shared
    changes = np.diff(views[[-2, -1, 0, 1]], axis=0)
    before, across, after = np.einsum("vrc,rc->v", changes, trend, dtype=float)
    return int(across > (before + after) / 4) if 0 < before < 2 * after < 4 * before else None


def _rounded(last: float, error: float, views: int) -> float:
    """Whole half turns with or without their last view, or else a round step, if the fit allows one."""
    turns = 180 * max(1, round(last / 180))
    stepped = ROUND_STEPS * (views - 1)
    whole = np.array([turns, turns * (views - 1) / views])
    # Where the views cannot choose between these two, the round step does.
    odds = np.abs(whole - last) - 0.7 * error * np.isclose(whole[:, None], stepped).any(axis=1)
    if odds.min() < 1.5 * error:
        return float(whole[odds.argmin()])
    nearest = float(stepped[np.abs(stepped - last).argmin()])
    return nearest if abs(nearest - last) < error else round(last, 2)
