"""The one shape of a step of the preparation."""

from .block import Filter
from .survey import Survey


class Step(Filter):
    """First `decide` settles what is open, once for the whole scan. Then instances `apply` the settings.

    Override only what is needed, and enter the class in `steps.py`.
    """

    @classmethod
    def decide(cls, survey: Survey) -> None:
        """Look at the scan as the steps before this one leave it, and `settle` and `note` what is found."""
