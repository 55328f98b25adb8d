"""Extra grid for an object that goes on past the detector."""

from ....inverse.geometry import Arc
from ...air import cut_sides, reaches_ends
from ..survey import Survey

PAD = 0.25  # of the width on each side: room for what lies outside, at 2.25 times the voxels
FULL_TURN = 300  # degrees; the few lines that a narrower gap leaves unseen do little harm


def decide_padding(survey: Survey) -> None:
    if survey.settings.pad_ends is None:
        _pad_ends(survey)
    if survey.settings.pad is None:
        _pad_sides(survey)


def _pad_ends(survey: Survey) -> None:
    is_cropped = survey.settings.rows != (0, survey.detector[0])
    survey.settle(pad_ends=is_cropped or reaches_ends(survey.sample.values[:, :, survey.columns]))
    if survey.settings.pad_ends:
        text = "The object goes on past the first or last row, so the grid has extra slices."
        survey.note(text, setting="pad_ends")


def _pad_sides(survey: Survey) -> None:
    columns = survey.columns
    left, right = survey.remembered(_cut_sides, columns)
    if not (left or right):
        survey.settle(pad=0.0)
        return
    offset = ((survey.settings.center or 0) - (columns[0] + columns[-1]) / 2) / len(columns)
    # A full turn about an axis near one side sees as far as the other side reaches.
    is_seen_whole = Arc(survey.angles).span > FULL_TURN and not (left if offset > 0 else right)
    survey.note("The object is wider than the view, so the grid is padded.", setting="pad")
    survey.settle(pad=round(abs(offset) + (0 if is_seen_whole else PAD), 3))


def _cut_sides(survey: Survey, columns: range) -> tuple[bool, bool]:
    return cut_sides(survey.sample.values[:, :, columns])
