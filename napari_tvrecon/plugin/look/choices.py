"""What the user has chosen about the views."""

from dataclasses import dataclass
from enum import Enum
from typing import ClassVar

from psygnal import SignalGroupDescriptor


class View(Enum):
    SLICE = "Slice"
    THREE = "Three slices"
    PLANES = "3D planes"
    CUTAWAY = "3D cut-away"


class Style(Enum):
    WIPE = "Wipe"
    SIDE_BY_SIDE = "Side by side"
    DIFFERENCE = "Difference"


@dataclass
class Choices:
    events: ClassVar[SignalGroupDescriptor] = SignalGroupDescriptor()

    view: View = View.SLICE
    against: object = None  # the key of a `Reference`
    style: Style = Style.WIPE
    wipe: float = 0.5  # the share of the width that shows the result
    along: int = 2  # the axis of the profile
    surface: float = 0.15  # where in the range of the contrast the cut-away's surface lies
