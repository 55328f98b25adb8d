"""The three slices through the crosshair, standing in space."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from qtpy.QtCore import QLineF, QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPen, QPolygonF

from .drawing import AXIS_COLOURS, axis_pen
from .pane import Drag, Lens, Pane
from .volume import AXES

_TURN = math.radians(0.45)  # for each pixel of a drag
_FILL = 0.96
_EDGE = QColor(128, 134, 146, 110)


@dataclass(frozen=True)
class Face:
    """A quarter of a slice, between the crosshair and a corner of the volume."""

    normal: int
    corners: np.ndarray  # the crosshair, then round the edge

    def outline(self, lens: Lens) -> QPolygonF:
        return QPolygonF([lens.to_screen(corner) for corner in self.corners])


class PlanesPane(Pane):
    """Dragging a plane moves it, and dragging beside them turns the volume."""

    def matrix(self, frame: QRectF) -> np.ndarray:
        depth, *sides = np.ptp(self.looking.pictures[0].volume.box, axis=0)
        # The same at every angle, so that the volume keeps its size as it turns.
        width = math.hypot(*sides)
        height = 0.88 * depth + 0.47 * width
        return self.camera.axes[:2] * _FILL * min(frame.width() / width, frame.height() / height)

    def faces(self) -> list[Face]:
        """From the back to the front. The three planes part space, so the order is by side of each."""
        near = self.camera.axes[2] > 0
        box, position = self.looking.pictures[0].volume.box, self.looking.position
        ends = {-1: np.where(near, box[0], box[1]), 0: position, 1: np.where(near, box[1], box[0])}
        found = []
        for sides in itertools.product((-1, 0, 1), repeat=3):
            if sides.count(0) == 1:
                reach = np.diag([ends[side][axis] - position[axis] for axis, side in enumerate(sides)])
                first, second = np.delete(reach, sides.index(0), axis=0)
                found.append(
                    Face(sides.index(0), position + np.array([0 * first, first, first + second, second]))
                )
        return found

    def draw(self, painter: QPainter, side: int, lens: Lens) -> None:
        self._draw_box(painter, lens)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        for face in self.faces():
            transform, outline = self.slice_transform(side, face.normal, lens), face.outline(lens)
            to_image, is_visible = transform.inverted()
            if is_visible:
                image = self.slice_image(side, face.normal)
                part = to_image.map(outline).boundingRect().intersected(QRectF(image.rect()))
                painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
                painter.setTransform(transform)
                painter.drawImage(part, image, part)
                painter.resetTransform()
            self.draw_edges(painter, face, lens)

    def draw_edges(self, painter: QPainter, face: Face, lens: Lens) -> None:
        middle, first, corner, second = (lens.to_screen(point) for point in face.corners)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(_EDGE, 1))
        painter.drawLines([QLineF(middle, first), QLineF(middle, second)])
        painter.setPen(axis_pen(face.normal, 1.5))
        painter.drawLines([QLineF(first, corner), QLineF(corner, second)])

    def _draw_box(self, painter: QPainter, lens: Lens) -> None:
        """The edges of the three far walls, which nothing lies behind."""
        box, near = self.looking.pictures[0].volume.box, self.camera.axes[2] > 0
        back, front = np.where(near, box[0], box[1]), np.where(near, box[1], box[0])
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(_EDGE, 1))
        for step, other in itertools.product(np.diag(front - back), repeat=2):
            start = back if np.array_equal(step, other) else back + other
            painter.drawLine(lens.to_screen(start), lens.to_screen(start + step))

    def annotate(self, painter: QPainter, frame: QRectF) -> None:
        """Which way the axes point."""
        origin = frame.topRight() + QPointF(-48, 68)
        for axis, direction in enumerate(self.camera.axes[:2].T):
            painter.setPen(axis_pen(axis, 2))
            painter.drawLine(origin, origin + 24 * QPointF(*direction))
            painter.setPen(QColor(AXIS_COLOURS[axis]).darker(100 + self.background.lightness() // 5))
            spot = QRectF(-8, -9, 16, 18).translated(origin + 34 * QPointF(*direction))
            painter.drawText(spot, Qt.AlignmentFlag.AlignCenter, AXES[axis])

    def grab_at(self, mouse: np.ndarray, lens: Lens) -> tuple[Drag, Qt.CursorShape]:
        for face in reversed(self.faces()):
            along = lens.matrix[:, face.normal]
            is_face_on = np.linalg.norm(along) < 0.15 * np.linalg.norm(lens.matrix[0])
            if face.outline(lens).containsPoint(QPointF(*mouse), Qt.FillRule.OddEvenFill) and not is_face_on:
                return self._slider(face.normal, along, mouse), Qt.CursorShape.SizeAllCursor
        return self._turn, Qt.CursorShape.OpenHandCursor

    def _slider(self, axis: int, along: np.ndarray, start: np.ndarray) -> Drag:
        at = self.looking.position[axis]
        return lambda mouse, _: self.looking.point_at({axis: at + (mouse - start) @ along / (along @ along)})

    def _turn(self, _: np.ndarray, move: np.ndarray) -> None:
        self.camera.turn(-_TURN * move[0], _TURN * move[1])
