"""The widget that stands in for napari's canvas, and lays out the panes of a view.

It draws with QPainter, because that costs a few milliseconds a frame on any machine. Without a graphics card,
napari's own three planes take a quarter of a second of the cores that the solver needs.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from qtpy.QtCore import QRect
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QSizePolicy, QWidget

from ..parts.theme import Palette, follow_theme
from ..private import frame_was_drawn
from .camera import Camera
from .choices import Style, View
from .cutaway_pane import CutawayPane
from .looking import Looking
from .pane import Pane
from .planes_pane import PlanesPane
from .profile import Profile
from .slice_pane import SlicePane, stretch_of

_GAP = 3
_SHARES = (0.5, 0.66)  # the least and the most of the width or height that the first slice takes


class Stage(QWidget):
    def __init__(self, looking: Looking) -> None:
        super().__init__()
        self._looking = looking
        self._framed: object = None
        self._drawn: object = None
        self.camera = Camera()
        self.slices = [
            SlicePane(looking, self.camera, down, across, self._scale)
            for down, across in ((1, 2), (1, 0), (0, 2))
        ]
        self.planes, self.cutaway = PlanesPane(looking, self.camera), CutawayPane(looking, self.camera)
        self.profile = Profile(looking)
        self._panes: list[Pane] = [*self.slices, self.planes, self.cutaway]
        self._parts: list[QWidget] = [*self._panes, self.profile]
        for part in self._parts:
            part.setParent(self)
            part.hide()
        self.slices[1].has_legend = self.slices[2].has_legend = False
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        follow_theme(looking.session, self._restyle)

    def refresh(self) -> None:
        looking = self._looking
        frame_was_drawn(looking.viewer)
        position = looking.pictures and tuple(looking.position)
        drawn = looking.pictures, position, replace(looking.choices), looking.viewer.dims.order
        if drawn == self._drawn:
            return
        self._drawn = drawn
        if looking.pictures:
            volume = looking.pictures[0].volume
            if (framed := (looking.view, tuple(volume.box[:, 1:].flat))) != self._framed:
                self._framed = framed
                self.camera.reset()
        self._lay_out()
        if not self.profile.isHidden():
            self.profile.refresh()
        for pane in self._panes:
            pane.update()

    def hideEvent(self, event: Any) -> None:
        self._drawn = None

    def resizeEvent(self, event: Any) -> None:
        self._lay_out()

    def _scale(self) -> float:
        return min(pane.fitting_scale() for pane in self.slices if not pane.isHidden())

    def _lay_out(self) -> None:
        cells = self._cells()
        for part in self._parts:
            if part in cells:
                left, top, right, bottom = cells[part]
                x, y = round(left * self.width()), round(top * self.height())
                width, height = round(right * self.width()) - x, round(bottom * self.height()) - y
                part.setGeometry(QRect(x, y, width - _GAP * (right < 1), height - _GAP * (bottom < 1)))
            part.setVisible(part in cells)

    def _cells(self) -> dict[QWidget, tuple[float, float, float, float]]:
        """The left, top, right and bottom of each part that shows, as shares of the stage."""
        looking, (xy, zy, xz) = self._looking, self.slices
        xy.down, xy.across = self._plane_in_napari() if looking.view is View.SLICE else (1, 2)
        if not looking.pictures or looking.view is not View.THREE:
            return {
                {View.PLANES: self.planes, View.CUTAWAY: self.cutaway}.get(looking.view, xy): (0, 0, 1, 1)
            }
        volume = looking.pictures[0].volume
        if volume.shape[0] == 1:
            return {xy: (0, 0, 1, 0.72), self.profile: (0, 0.72, 1, 1)}
        z, y, x = np.ptp(volume.box, axis=0) * stretch_of(volume)
        if len(looking.pictures) == 2 and looking.choices.style is Style.SIDE_BY_SIDE:
            return {
                xy: (0, 0, 1 / 3, 0.75),
                zy: (1 / 3, 0, 2 / 3, 0.75),
                xz: (2 / 3, 0, 1, 0.75),
                self.profile: (0, 0.75, 1, 1),
            }
        across, down = (float(np.clip(side / (side + z), *_SHARES)) for side in (x, y))
        return {
            xy: (0, 0, across, down),
            zy: (across, 0, 1, down),
            xz: (0, down, across, 1),
            self.profile: (across, down, 1, 1),
        }

    def _plane_in_napari(self) -> tuple[int, int]:
        dims = self._looking.viewer.dims
        down, across = (axis - dims.ndim + 3 for axis in dims.displayed[-2:])
        return (down, across) if min(down, across) >= 0 else (1, 2)

    def _restyle(self, colors: Palette) -> None:
        # Slices keep their black, in which black planes would vanish.
        for pane in (self.planes, self.cutaway):
            pane.background = QColor(colors.background)
            pane.update()
