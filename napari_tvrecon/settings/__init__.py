"""Every setting, declared once. Its flag, keyword, field, stored form and row in the manual come from that.

Nothing here imports NumPy, so that ``--help`` answers at once.
"""

from .declaration import Setting, Settings
from .operators import ImageSettings, MatrixSettings
from .output import OutputSettings, SlabSettings
from .preparing import PrepareSettings
from .reading import ReadSettings
from .simulating import ScanSettings
from .solving import SolveChoices

# What a job takes. A name that stands in two of these means the same in both, for another kind of data.
OF_A_JOB: tuple[type[Settings], ...] = (
    OutputSettings,
    ReadSettings,
    PrepareSettings,
    SolveChoices,
    SlabSettings,
    ImageSettings,
    MatrixSettings,
)
BY_NAME = {name: each for owner in reversed(OF_A_JOB) for name, each in owner.declared().items()}

__all__ = [
    "BY_NAME",
    "OF_A_JOB",
    "ImageSettings",
    "MatrixSettings",
    "OutputSettings",
    "PrepareSettings",
    "ReadSettings",
    "ScanSettings",
    "Setting",
    "Settings",
    "SlabSettings",
    "SolveChoices",
]
