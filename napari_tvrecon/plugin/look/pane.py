"""What all pictures on the stage share: comparing two volumes, panning and zooming."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QImage, QPainter, QTransform
from qtpy.QtWidgets import QWidget

from .camera import Camera
from .choices import Style
from .drawing import draw_colour_bar, draw_label, draw_scale_bar, draw_wipe, image_of
from .looking import Looking, Picture

Drag = Callable[[np.ndarray, np.ndarray], object]  # gets the mouse's place, and its last move

_GRIP = 9  # pixels to each side of the wipe that take hold of it
_GAP = 2


@dataclass(frozen=True)
class Lens:
    """A parallel projection from the viewer's coordinates to those of a pane."""

    matrix: np.ndarray  # 2 × 3
    middle: np.ndarray  # the point that falls on `centre`
    centre: np.ndarray

    def to_screen(self, point: np.ndarray) -> QPointF:
        return QPointF(*(self.centre + self.matrix @ (point - self.middle)))

    def to_world(self, move: np.ndarray) -> np.ndarray:
        """The shortest move in space that looks like this one."""
        return np.linalg.pinv(self.matrix) @ move

    def of_plane(self, corner: np.ndarray, across: np.ndarray, down: np.ndarray) -> QTransform:
        """For an image whose pixels have these sides, in space."""
        origin = self.to_screen(corner)
        (xx, xy), (yx, yy) = self.matrix @ across, self.matrix @ down
        return QTransform(xx, xy, yx, yy, origin.x(), origin.y())


class Pane(QWidget):
    """Subclasses define `matrix`, `draw` and `grab_at`."""

    def __init__(self, looking: Looking, camera: Camera) -> None:
        super().__init__()
        self.looking, self.camera = looking, camera
        self.background = QColor("black")
        self.has_legend = True  # the names, the scale bar and the colour bar
        self._slices: dict[tuple[int, int], tuple[object, QImage]] = {}
        self._drag: Drag | None = None
        self._mouse = np.zeros(2)
        self.setMouseTracking(True)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        camera.changed.connect(self.update, max_args=0)

    def matrix(self, frame: QRectF) -> np.ndarray:
        """Pixels of the screen for each unit of length along z, y and x, before the camera's zoom."""
        raise NotImplementedError

    def draw(self, painter: QPainter, side: int, lens: Lens) -> None:
        """One of `looking.pictures`."""
        raise NotImplementedError

    def annotate(self, painter: QPainter, frame: QRectF) -> None:
        """Once, over everything."""

    def grab_at(self, mouse: np.ndarray, lens: Lens) -> tuple[Drag, Qt.CursorShape]:
        """What dragging from here with the left button does."""
        raise NotImplementedError

    def frames(self) -> list[QRectF]:
        """Where each picture is laid out."""
        whole, count = QRectF(self.rect()), len(self.looking.pictures)
        if count < 2 or self._is_wiped:
            return [whole] * max(count, 1)
        width, height = whole.width(), whole.height()
        if width >= 0.85 * height:
            return [QRectF(x, 0, (width - _GAP) / 2, height) for x in (0, (width + _GAP) / 2)]
        return [QRectF(0, y, width, (height - _GAP) / 2) for y in (0, (height + _GAP) / 2)]

    def lens(self, frame: QRectF) -> Lens:
        middle = self.looking.pictures[0].volume.box.mean(axis=0) + self.camera.shift
        return Lens(self.matrix(frame) * self.camera.zoom, middle, _array(frame.center()))

    def slice_image(self, side: int, normal: int) -> QImage:
        """The slice across an axis at the crosshair, with its other two axes in the volume's order."""
        picture: Picture = self.looking.pictures[side]
        position = self.looking.position
        key = picture, position[normal]
        if self._slices.get((side, normal), (None,))[0] != key:
            plane = picture.volume.cut([axis for axis in range(3) if axis != normal], position)
            self._slices[side, normal] = key, image_of(picture.contrast.colours(plane))
        return self._slices[side, normal][1]

    def slice_transform(self, side: int, normal: int, lens: Lens) -> QTransform:
        volume = self.looking.pictures[side].volume
        corner = volume.bounds[0]
        corner[normal] = self.looking.position[normal]
        down, across = np.delete(np.diag(volume.voxel), normal, axis=0)
        return lens.of_plane(corner, across, down)

    def paintEvent(self, event: Any) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.background)
            if self.looking.pictures:
                self._paint(painter)

    def hideEvent(self, event: Any) -> None:
        self._slices.clear()  # their keys would keep whole volumes alive

    def mousePressEvent(self, event: Any) -> None:
        if self.looking.pictures:
            self._mouse = _array(event.position())
            is_left = event.button() == Qt.MouseButton.LeftButton
            self._drag = self._grip(self._mouse)[0] if is_left else self._pan
            self._drag(self._mouse, np.zeros(2))

    def mouseMoveEvent(self, event: Any) -> None:
        mouse = _array(event.position())
        if self.looking.pictures and self._drag is not None:
            self._drag(mouse, mouse - self._mouse)
        elif self.looking.pictures:
            self.setCursor(self._grip(mouse)[1])
        self._mouse = mouse

    def mouseReleaseEvent(self, event: Any) -> None:
        self._drag = None

    def mouseDoubleClickEvent(self, event: Any) -> None:
        self.camera.reset()

    def wheelEvent(self, event: Any) -> None:
        if self.looking.pictures:
            mouse = _array(event.position())
            lens = self._lens_at(mouse)
            self.camera.magnify(1.2 ** (event.angleDelta().y() / 120), lens.to_world(mouse - lens.centre))

    @property
    def _is_wiped(self) -> bool:
        return len(self.looking.pictures) == 2 and self.looking.choices.style is Style.WIPE

    def _paint(self, painter: QPainter) -> None:
        pictures, frames, whole = self.looking.pictures, self.frames(), QRectF(self.rect())
        divide = round(self.looking.choices.wipe * whole.width())
        halves = QRectF(0, 0, divide, whole.height()), whole.adjusted(divide, 0, 0, 0)
        for side, frame in enumerate(frames):
            painter.save()
            painter.setClipRect(halves[side] if self._is_wiped else frame)
            self.draw(painter, side, self.lens(frame))
            painter.restore()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self._is_wiped:
            draw_wipe(painter, whole, divide)
        self.annotate(painter, whole)
        if self.has_legend:
            first = pictures[0]
            draw_scale_bar(painter, whole, first.volume, math.hypot(*self.lens(frames[0]).matrix[0]))
            draw_colour_bar(painter, whole, first.contrast, first.volume.value_unit)
            self._name(painter, frames, halves)

    def _name(self, painter: QPainter, frames: list[QRectF], halves: tuple[QRectF, QRectF]) -> None:
        first, *others = (picture.volume for picture in self.looking.pictures)
        if others:
            left, right = halves if self._is_wiped else frames
            draw_label(painter, left, "top right", "Result")
            draw_label(painter, right, "top left" if right.left() else "top right", others[0].name)
        elif first.less is not None or first.name != getattr(self.looking.volume, "name", None):
            draw_label(painter, frames[0].adjusted(110, 0, 0, 0), "top right", first.name)

    def _lens_at(self, mouse: np.ndarray) -> Lens:
        frames = self.frames()
        return self.lens(next((frame for frame in frames if frame.contains(QPointF(*mouse))), frames[0]))

    def _grip(self, mouse: np.ndarray) -> tuple[Drag, Qt.CursorShape]:
        if self._is_wiped and abs(mouse[0] - self.looking.choices.wipe * self.width()) <= _GRIP:
            return self._wipe, Qt.CursorShape.SplitHCursor
        return self.grab_at(mouse, self._lens_at(mouse))

    def _wipe(self, mouse: np.ndarray, _: np.ndarray) -> None:
        self.looking.choices.wipe = min(max(mouse[0] / self.width(), 0.02), 0.98)

    def _pan(self, mouse: np.ndarray, move: np.ndarray) -> None:
        self.camera.pan(-self._lens_at(mouse).to_world(move))


def _array(point: QPointF) -> np.ndarray:
    return np.array([point.x(), point.y()])
