"""Fitting a geometry that was given or read, on request."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....common.progress import phase
from ..fit.descent import LEAST_TRAVEL, Fit, borne_out, fit, fit_sparingly
from ..fit.each_view import are_out_of_place, fit_each_view
from ..fit.rig import Rig
from ..survey import Survey
from .sampling import pose_of, rig_of, rise_of, sample_views, with_source_at
from .shifts import size_of

# For each number: what it is called, and the setting that holds it.
_WORDS = {
    "stretch": ("Range", "angles"),
    "center": ("Centre", "center"),
    "tilt": ("Tilt", "tilt"),
    "slant": ("Slant", "slant"),
    "opening": ("Source to axis", "source_origin"),
    "climb": ("Source row", "center_row"),
    "lean": ("Lean", "laminography"),
}
_OF_A_SOURCE = ("opening", "slant", "climb")


def refine(survey: Survey) -> None:
    if not survey.settings.refine:
        return
    survey.settle(refine=False)
    before = rig_of(survey.settings, pose_of(survey.settings, survey.detector))
    free = ["center", "tilt", "stretch", rise_of(survey.settings)]
    free += ["opening"] * (survey.asked.beam != "parallel") + ["slant"] * bool(before.opening)
    with phase("Refining the geometry", 3) as advance:
        found, moved = survey.remembered(_fitted, before, *free)
        advance()
        moves, wrong = survey.remembered(_moves, before, found.rig, tuple(found.errors))
        advance()
        if moves.any():
            _steady(survey, moves)
            found, moved = survey.remembered(_fitted, before, "center", *wrong)
    if found.error("center") == np.inf:
        text = (
            "The geometry is left as it is, since no other can be fitted to these views. That takes about "
            "half a turn, and an object that stands still and looks different from different sides."
        )
        survey.note(text, "warning", "refine")
        return
    after = found.rig
    if after.opening < 0:
        after = after.reversed()
        survey.settle(reverse=not survey.settings.reverse)
        survey.note("The sample turned the other way, so the angles are negated.", "mended", "reverse")
    kept = []
    for name, (label, setting) in _WORDS.items():
        if name in moved:
            change = f"{_value(survey, name, before)} → {_value(survey, name, after, found.error(name))}"
            survey.note(f"{label} refined: {change}.", "mended", setting)
        elif name in found.errors and (after.opening or name not in _OF_A_SOURCE):
            held = replace(after, **{name: getattr(before, name)})
            kept.append(f"{label.lower()} {_value(survey, name, held, found.error(name))}")
    if kept:
        survey.note(f"Left alone, as the views show no better: {', '.join(kept)}.", setting="refine")
    _settle(survey, after, moved)


def _fitted(survey: Survey, before: Rig, *names: str) -> tuple[Fit, list[str]]:
    """The fit, and the numbers that it has changed."""
    views, free, start = sample_views(survey), list(names), before
    if survey.rough.error("center") < np.inf:  # a given centre may be further off than a fit can reach
        start = replace(before, center=survey.rough.rig.center_at(before.row))
    found = fit(views, start, free)
    if "lean" in free and not before.lean and found.rules_out("opening", 0):
        # The rays have turned out to be a cone's, whose source is likelier to be raised.
        free[free.index("lean")] = "climb"
        found = fit(views, replace(found.rig, lean=0.0, climb=-np.tan(np.radians(found.rig.lean))), free)
    weak = [name for name in free if name not in ("center", "tilt")]
    if any(found.rules_out(name, getattr(before, name), LEAST_TRAVEL / 5) for name in weak):
        found = borne_out(views, found, before, weak)
    if "opening" in free and not found.rules_out("opening", 0):  # no source to place
        free = [name for name in free if name not in _OF_A_SOURCE]
    moved = [name for name in free if found.rules_out(name, getattr(before, name), LEAST_TRAVEL / 5)]
    if moved:  # then a number that is held a little off would pull those with it
        moved = [
            name for name in free if abs(getattr(found.rig, name) - getattr(before, name)) > found.error(name)
        ]
    return fit_sparingly(views, found, before, moved), moved


def _moves(survey: Survey, before: Rig, found: Rig, free: tuple[str, ...]) -> tuple[np.ndarray, list[str]]:
    """As from `fit_each_view`, with the bad views. All are read only if a sample of them is out of place."""
    moves = np.zeros((len(survey.angles), 3))
    if not (free and are_out_of_place(sample_views(survey), found)):
        return moves, []
    start = replace(before, center=found.center)  # the rest of what was found has bent to make up for them
    moves[survey.good_views], wrong = fit_each_view(sample_views(survey, are_all=True), start, free)
    return moves, wrong


def _steady(survey: Survey, moves: np.ndarray) -> None:
    shifts, turns = moves[:, :2], moves[:, 2]
    if shifts.any():
        survey.settle(shifts=(shifts + np.array(survey.settings.shifts or 0)).round(3))
        survey.note(f"Each view was moved into place, by shifts {size_of(shifts)}.", "mended", "shifts")
    if turns.any():
        _settle_angles(survey, survey.turns + turns)
        size = f"{np.sqrt(np.mean(turns**2)):.2f}° on average and {np.abs(turns).max():.2f}° at most"
        survey.note(f"Each view's angle was refined, by {size}.", "mended", "angles")


def _settle_angles(survey: Survey, angles: np.ndarray) -> None:
    listed = (-angles if survey.settings.reverse else angles).round(4) + 0
    is_even = np.allclose(listed, even := np.linspace(listed[0], listed[-1], len(listed)), 0, 2e-4)
    survey.listed_angles = even if is_even else listed
    survey.settle(angles=f"{listed[0]}:{listed[-1]}" if is_even else listed, angle_unit="deg")


def _value(survey: Survey, name: str, rig: Rig, error: float | None = None) -> str:
    """A number of the rig, as the user knows it."""
    value, scale, unit = getattr(rig, name), 1.0, "°"
    if name == "stretch":
        value *= (scale := np.ptp(survey.turns))
    elif name == "center":
        unit = ""
    elif name == "climb":
        value, scale, unit = (rig.source_row, 1 / rig.opening, "") if rig.opening else (rig.row, 1, "")
    elif name == "opening":
        if not value:
            return "parallel rays"
        scale = (distance := with_source_at(survey, 1 / value)["source_origin"]) / value
        value, unit = distance, f" {survey.settings.unit or ''}".rstrip()
    return f"{value:.2f}" + ("" if error is None else f" ± {abs(error * scale):.2f}") + unit


def _settle(survey: Survey, rig: Rig, moved: list[str]) -> None:
    found: dict[str, Any] = {
        _WORDS[name][1]: round(getattr(rig, name), 3) for name in moved if name != "stretch"
    }
    if "opening" in moved:
        found |= with_source_at(survey, 1 / rig.opening)
    if "lean" in moved:
        found["pad_ends"] = survey.asked.pad_ends
    if "climb" in moved:
        found |= {"center_row": round(rig.source_row, 2), "center": round(rig.center_at(rig.source_row), 3)}
    if "stretch" in moved:
        _settle_angles(survey, survey.turns[0] + (survey.turns - survey.turns[0]) * rig.stretch)
    survey.settle(**found)
