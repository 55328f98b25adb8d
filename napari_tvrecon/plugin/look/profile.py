"""The values along one line of the crosshair."""

import math
from html import escape

import numpy as np

from ..parts.plots import Canvas, Plot, pen, pg
from ..parts.theme import Palette
from .drawing import AXIS_COLOURS
from .looking import Looking
from .volume import AXES


class Profile(Canvas):
    """Its range is that of the contrast, widened in steps if need be, so that it holds still during a run."""

    def __init__(self, looking: Looking) -> None:
        super().__init__(looking.session)
        self._looking = looking
        self._axes: object = None
        self.plot = Plot()
        self.addItem(self.plot)
        self.ci.setContentsMargins(0, 6, 8, 0)
        self.setStyleSheet("padding: 0; border: none")
        self.plot.hideButtons()
        self.plot.setMouseEnabled(x=False, y=False)
        self.reference, self.curve = (pg.PlotCurveItem(antialias=True, connect="finite") for _ in range(2))
        self._mark = pg.InfiniteLine()
        for item in (self._mark, self.reference, self.curve):
            self.plot.addItem(item, ignoreBounds=True)

    def restyle(self, colors: Palette) -> None:
        self.setBackground(colors.background)
        self.plot.restyle(colors)
        self.curve.setPen(pen(colors.text))
        self.reference.setPen(pen(colors.curves[3]))
        self._colors, self._axes = (colors.text, colors.curves[3]), None
        if self._looking.pictures:
            self.refresh()

    def refresh(self) -> None:
        pictures, position = self._looking.pictures, self._looking.position
        volume, contrast = pictures[0].volume, pictures[0].contrast
        axis = self._looking.choices.along if volume.shape[self._looking.choices.along] > 1 else 2
        zero, factor, unit = volume.ruler(axis)
        for curve, picture in zip((self.curve, self.reference), pictures, strict=False):
            curve.setData(
                (picture.volume.centres(axis) - zero) * factor, picture.volume.cut([axis], position)
            )
        self.reference.setVisible(len(pictures) > 1)
        self._mark.setPos((position[axis] - zero) * factor)
        ends, room = tuple((volume.box[:, axis] - zero) * factor), 0.1 * (contrast.high - contrast.low)
        beyond = np.nan_to_num(
            np.r_[contrast.low - self.curve.yData, self.curve.yData - contrast.high], posinf=0
        )
        below, above = (room * math.ceil(max(part.max() / room, 0) + 0.5) for part in np.split(beyond, 2))
        limits = contrast.low - below, contrast.high + max(above, 2 * room)
        names = ("Result", pictures[1].volume.name) if len(pictures) > 1 else ()
        if (axes := (axis, ends, limits, unit, volume.value_unit, names)) != self._axes:
            self._axes = axes
            keys = (
                f'<span style="color: {color}">— {escape(name[:24])}</span>'
                for color, name in zip(self._colors, names, strict=False)
            )
            self.plot.setTitle(" &nbsp; ".join(keys) or None, size="9pt")
            self._mark.setPen(pen(AXIS_COLOURS[axis]))
            self.plot.setRange(xRange=ends, yRange=limits, padding=0)
            self.plot.setLabel("bottom", f"{AXES[axis]} ({unit or 'voxels'})")
            self.plot.setLabel("left", volume.value_unit and f"Value (1{volume.value_unit})")
            self.plot.getAxis("left").showLabel(bool(volume.value_unit))
