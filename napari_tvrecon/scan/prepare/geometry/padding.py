"""Extra grid for an object that goes on past the detector."""

from ....inverse.geometry import Arc
from ...air import cut_sides, reaches_ends
from ..layout import within
from ..step import Step
from ..survey import Survey

PAD = 0.25  # of the width on each side: room for what lies outside, at 2.25 times the voxels
FULL_TURN = 300  # degrees; the few lines that a narrower gap leaves unseen do little harm


class Padding(Step):
    @classmethod
    def decide(cls, survey: Survey) -> None:
        if survey.settings.pad_ends is None:
            _pad_ends(survey)
        if survey.settings.pad is None:
            _pad_sides(survey)


def _pad_ends(survey: Survey) -> None:
    is_cropped = survey.settings.rows != (0, survey.detector[0])
    columns = _columns(survey)
    survey.settle(
        pad_ends=is_cropped or reaches_ends(survey.sample.values[:, :, columns.start : columns.stop])
    )
    if survey.settings.pad_ends:
        text = "The object goes on past the first or last row, so the grid has extra slices."
        survey.note(text, setting="pad_ends")


def _pad_sides(survey: Survey) -> None:
    columns = _columns(survey)
    left, right = survey.remembered(
        columns, lambda: cut_sides(survey.sample.values[:, :, columns.start : columns.stop])
    )
    if not (left or right):
        survey.settle(pad=0.0)
        return
    offset = ((survey.settings.center or 0) - (columns[0] + columns[-1]) / 2) / len(columns)
    # A full turn about an axis near one side sees as far as the other side reaches.
    is_seen_whole = Arc(survey.angles).span > FULL_TURN and not (left if offset > 0 else right)
    survey.note("The object is wider than the view, so the grid is padded.", setting="pad")
    survey.settle(pad=round(abs(offset) + (0 if is_seen_whole else PAD), 3))


def _columns(survey: Survey) -> range:
    return within("columns", survey.settings.columns, survey.detector[1])
