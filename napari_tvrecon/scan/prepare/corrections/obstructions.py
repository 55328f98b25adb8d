"""Views in which something crosses the beam. The detector's model mends them, once the axis is known."""

from ...robust import obstructed
from ..survey import Survey


def find_obstructions(survey: Survey) -> None:
    """Keeps them from the steps that follow. Views that are to be aligned must all take part."""
    settings = survey.settings
    if None in (settings.center, settings.tilt, settings.pad, settings.i0) and not settings.align:
        every_view = survey.every_view
        survey.obstructed = tuple(every_view.views[obstructed(every_view.values)].tolist())
