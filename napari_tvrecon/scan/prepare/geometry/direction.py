"""Which way the sample turned. Parallel rays only mirror the volume for it, but a cone blurs it."""

import numpy as np

from ....inverse.geometry import Arc
from ..alignment.opposites import fit_mirror
from ..survey import Survey
from .sampling import rough_pose, sample_views

CLEAR = 0.7  # the mismatch of one direction over that of the other. Noise adds to both, so it is lenient.


def decide_direction(survey: Survey) -> None:
    given = survey.scan.reverse if survey.settings.reverse is None else survey.settings.reverse
    survey.settle(reverse=bool(given))
    if survey.settings.beam == "parallel" or (given is not None and survey.asked.shifts is not None):
        return
    is_right = survey.remembered(_is_right)
    if given is not None:
        if is_right is False:
            text = f"The views suggest that the sample turned the other way (`reverse={not given}`)."
            survey.note(text, "warning", "reverse")
    elif is_right is None:
        text = "These views do not reveal which way the sample turned, so the angles are taken as they are."
        survey.note(text, setting="reverse")
    elif is_right:
        survey.note("Opposite views confirm the direction in which the sample turned.", setting="reverse")
    else:
        survey.settle(reverse=True)
        text = "Opposite views show that the sample turned the other way, so the angles are negated."
        survey.note(text, "mended", "reverse")


def _is_right(survey: Survey) -> bool | None:
    """Whether opposite rays agree better than with the angles negated; None if it is not clear."""
    views = sample_views(survey)
    # Unless the arc goes on well past half a turn, either direction can be made to fit the few opposite rays.
    fan = np.degrees(np.arctan(survey.detector[1] / 2 / views.focal_length))
    if Arc(views.angles).span < 180 + 0.6 * fan:
        return None
    start = rough_pose(survey, views)
    for side in (56, 28):  # coarser views hold less noise
        small = views.shrunk(side)
        fits = [fit_mirror(turned, start) for turned in (small, small.reversed())]
        ahead, back = (np.inf if fit is None else fit.mismatch for fit in fits)
        # A fit may fail by chance, so then the other has to be a very good one.
        if min(ahead, back) < (0.02 if None in fits else min(CLEAR * max(ahead, back), 0.3)):
            return ahead < back
    return None
