"""The values along one line of the crosshair."""

import math
from html import escape

import numpy as np

from ..parts.plots import Canvas, Chart, Curve, Mark
from .drawing import AXIS_COLOURS
from .looking import Looking
from .volume import AXES, Volume


class Profile(Canvas):
    """Its range is that of the contrast, widened in steps if need be, so that it holds still during a run."""

    def __init__(self, looking: Looking) -> None:
        super().__init__(looking.session)
        self._looking = looking
        self.plot.hideButtons()
        self.plot.setMouseEnabled(x=False, y=False)
        looking.session.theme_changed.connect(self.refresh)

    def refresh(self) -> None:
        if not self._looking.pictures:
            return
        pictures, position, colors = self._looking.pictures, self._looking.position, self.colors
        (volume, *others), contrast = (picture.volume for picture in pictures), pictures[0].contrast
        axis = self._looking.choices.along if volume.shape[self._looking.choices.along] > 1 else 2
        zero, factor, unit = volume.ruler(axis)

        def curve(of: Volume, color: str, name: str) -> Curve:
            along = (of.centres(axis) - zero) * factor
            return Curve(along, of.cut([axis], position), color, escape(name[:24]))

        own = curve(volume, colors.text, "Result" * len(others))
        curves = [own, *(curve(other, colors.curves[3], other.name) for other in others)]
        mark = Mark((position[axis] - zero) * factor, AXIS_COLOURS[axis])
        labels = f"{AXES[axis]} ({unit or 'voxels'})", volume.value_unit and f"Value (1{volume.value_unit})"
        self.plot.draw(Chart(curves, [mark], *labels), colors)
        room = 0.1 * (contrast.high - contrast.low)
        beyond = np.nan_to_num([contrast.low - own.y, own.y - contrast.high], posinf=0)
        below, above = (room * math.ceil(max(part.max() / room, 0) + 0.5) for part in beyond)
        limits = contrast.low - below, contrast.high + max(above, 2 * room)
        self.plot.setRange(xRange=(volume.box[:, axis] - zero) * factor, yRange=limits, padding=0)
