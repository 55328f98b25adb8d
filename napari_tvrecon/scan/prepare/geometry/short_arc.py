"""Saying so when the views leave a wedge of directions unseen."""

from ....inverse.geometry import Arc
from ..survey import Survey

_SHORT = 160  # degrees; a narrower wedge smears too little to be worth a note


def check_arc(survey: Survey) -> None:
    angles = survey.angles[sorted([*survey.good_views, *survey.obstructed])]
    if len(angles) > 1 and (arc := Arc(angles, period=180).covered) < _SHORT:
        survey.note(
            f"The views span only {arc:.0f}° of 180°, so edges that face the other directions will be "
            "smeared. It helps to give the object's outline (`support`) and its densest material "
            "(`upper`), and to straighten beam hardening (`hardening`).",
            "info",
            "support",
        )
