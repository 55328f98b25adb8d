"""Saying so when the views leave a wedge of directions unseen."""

import numpy as np

from .step import Step
from .survey import Survey

_SHORT = 160  # degrees


class ShortArc(Step):
    @classmethod
    def decide(cls, survey: Survey) -> None:
        angles = survey.angles[survey.good_views]
        if len(angles) > 1 and (arc := arc_of(angles, 180)) < _SHORT:
            survey.note(
                f"The views span only {arc:.0f}° of 180°, so edges that face the other directions will be "
                "smeared. It helps to give the object's outline (--support) and its densest material "
                "(--upper), and to straighten beam hardening (--hardening).",
                "info",
                "support",
            )


def arc_of(angles: np.ndarray, turn: float = 360) -> float:
    """How much of a turn the views cover, in degrees. The widest gap counts as far as it exceeds the next."""
    directions = np.unique(angles % turn)
    *others, widest = np.sort(np.diff(directions, append=directions[0] + turn))
    return float(turn - widest + max(others, default=0))
