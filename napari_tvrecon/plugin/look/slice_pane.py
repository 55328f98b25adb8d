"""One slice of the volume, perhaps with the crosshair."""

from collections.abc import Callable
from typing import Any

import numpy as np
from qtpy.QtCore import QLineF, QRectF, Qt
from qtpy.QtGui import QPainter

from .camera import Camera
from .choices import View
from .drawing import axis_pen, draw_label
from .lengths import round_length
from .looking import Looking
from .pane import Drag, Lens, Pane
from .volume import Volume

_SLIVER = 12  # a volume this many times wider than deep is stretched along z
_FILL = 0.96
_CLEARING = 7  # pixels around the crosshair's voxel, so that it can be seen


def stretch_of(volume: Volume) -> np.ndarray:
    """By how much each axis is drawn too long."""
    depth, *sides = np.ptp(volume.box, axis=0)
    return np.array([round_length(max(sides) / depth / 4) if max(sides) > _SLIVER * depth else 1, 1, 1])


class SlicePane(Pane):
    """The plane in which one axis runs down and another across. `scale` gives that of all linked panes."""

    def __init__(
        self, looking: Looking, camera: Camera, down: int, across: int, scale: Callable[[], float]
    ) -> None:
        super().__init__(looking, camera)
        self.down, self.across, self._scale = down, across, scale
        self._turned = 60  # how far into a notch the wheel is

    @property
    def normal(self) -> int:
        return 3 - self.down - self.across

    def fitting_scale(self) -> float:
        frame, volume = self.frames()[0], self.looking.pictures[0].volume
        size = np.ptp(volume.box, axis=0) * stretch_of(volume)
        return _FILL * min(frame.width() / size[self.across], frame.height() / size[self.down])

    def matrix(self, frame: QRectF) -> np.ndarray:
        return np.diag(stretch_of(self.looking.pictures[0].volume))[[self.across, self.down]] * self._scale()

    def draw(self, painter: QPainter, side: int, lens: Lens) -> None:
        transform = self.slice_transform(side, self.normal, lens)
        is_reduced = abs(transform.determinant()) < 1
        painter.setRenderHint(
            QPainter.RenderHint.SmoothPixmapTransform,
            is_reduced or self.looking.pictures[side].contrast.smooth,
        )
        painter.setTransform(transform)
        painter.drawImage(0, 0, self.slice_image(side, self.normal))
        painter.resetTransform()
        if self.looking.view is View.THREE:
            self._draw_crosshair(painter, lens)

    def annotate(self, painter: QPainter, frame: QRectF) -> None:
        volume = self.looking.pictures[0].volume
        if self.looking.view is View.THREE and volume.shape[0] > 1:
            text, stretch = volume.place([self.normal], self.looking.position), stretch_of(volume)[0]
            draw_label(painter, frame, "top left", text, self.normal)
            if self.normal and stretch > 1:
                draw_label(painter, frame, "bottom left", f"z stretched {stretch:g} times")

    def grab_at(self, mouse: np.ndarray, lens: Lens) -> tuple[Drag, Qt.CursorShape]:
        if self.looking.view is not View.THREE:
            return self._pan, Qt.CursorShape.OpenHandCursor

        def point(mouse: np.ndarray, _: np.ndarray) -> None:
            at = lens.middle + lens.to_world(mouse - lens.centre)
            self.looking.point_at({axis: at[axis] for axis in (self.down, self.across)})

        return point, Qt.CursorShape.CrossCursor

    def wheelEvent(self, event: Any) -> None:
        """With Ctrl it steps through the slices, as in napari."""
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier and self.looking.pictures:
            # A wheel turns by notches of 120, and a trackpad sends many small parts of one.
            notches, self._turned = divmod(self._turned - event.angleDelta().y(), 120)
            step = notches * self.looking.pictures[0].volume.voxel[self.normal]
            self.looking.point_at({self.normal: self.looking.position[self.normal] + step})
        else:
            super().wheelEvent(event)

    def _draw_crosshair(self, painter: QPainter, lens: Lens) -> None:
        """Each line has the colour of the slice that it marks."""
        at = lens.to_screen(self.looking.position)
        x, y = round(at.x()), round(at.y())
        painter.setPen(axis_pen(self.down, opacity=0.85))
        painter.drawLines([QLineF(0, y, x - _CLEARING, y), QLineF(x + _CLEARING, y, self.width(), y)])
        painter.setPen(axis_pen(self.across, opacity=0.85))
        painter.drawLines([QLineF(x, 0, x, y - _CLEARING), QLineF(x, y + _CLEARING, x, self.height())])
