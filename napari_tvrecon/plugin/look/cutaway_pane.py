"""The cut-away in its pane. A worker renders it, and the last picture stays until the next is there."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from qtpy.QtCore import QRectF
from qtpy.QtGui import QImage, QPainter

from .camera import Camera
from .cutaway import Shot, render
from .drawing import draw_label, image_of
from .looking import Looking, Picture
from .pane import Lens
from .planes_pane import Face, PlanesPane

_MOST_RAYS, _MOST_RAYS_IN_A_DRAG = 640**2, 280**2
_CLOSER = 1.2  # than the planes: an object seldom reaches the corners of its volume
_REST = 4  # times the last rendering's cost, before one for new values alone: a solver needs the cores


@dataclass(frozen=True)
class _Order:
    picture: Picture
    level: float
    shot: Shot


class CutawayPane(PlanesPane):
    """A difference has no surface, so it is shown on the planes."""

    def __init__(self, looking: Looking, camera: Camera) -> None:
        super().__init__(looking, camera)
        self._done: dict[int, tuple[_Order, QImage]] = {}
        self._at_work: set[int] = set()
        self._rested = 0.0  # when

    def matrix(self, frame: QRectF) -> np.ndarray:
        return super().matrix(frame) * (1 if self._is_difference else _CLOSER)

    def faces(self) -> list[Face]:
        """The three cuts are the quarters that meet the corner nearest to the eye."""
        faces = super().faces()
        if self._is_difference:
            return faces
        return list({face.normal: face for face in faces}.values())

    def draw(self, painter: QPainter, side: int, lens: Lens) -> None:
        if self._is_difference:
            super().draw(painter, side, lens)
            return
        self._request(side, self._order(side, lens))
        if side in self._done:
            order, image = self._done[side]
            corner, right, down = map(np.array, (order.shot.corner, order.shot.right, order.shot.down))
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.setTransform(lens.of_plane(corner - (right + down) / 2, right, down))
            painter.drawImage(0, 0, image)
            painter.resetTransform()
        else:
            draw_label(painter, self.frames()[side], "top left", "Rendering…")
        for face in self.faces():
            self.draw_edges(painter, face, lens)

    def mouseReleaseEvent(self, event: Any) -> None:
        super().mouseReleaseEvent(event)
        self.update()  # in full detail

    def hideEvent(self, event: Any) -> None:
        super().hideEvent(event)
        self._done.clear()

    @property
    def _is_difference(self) -> bool:
        return self.looking.pictures[0].volume.less is not None

    def _order(self, side: int, lens: Lens) -> _Order:
        picture, frame = self.looking.pictures[side], self.frames()[side]
        size = np.array([frame.width(), frame.height()])
        density = self.devicePixelRatioF()
        rays = _MOST_RAYS * density**2 if self._drag is None else _MOST_RAYS_IN_A_DRAG
        pitch = max(1 / density, np.sqrt(size.prod() / rays))
        right, down = (lens.to_world(pitch * step) for step in np.eye(2))
        corner = lens.middle + lens.to_world((pitch - size) / 2)
        columns, rows = np.ceil(size / pitch).astype(int)
        shot = Shot(tuple(corner), tuple(right), tuple(down), (rows, columns), tuple(self.looking.position))
        low, high = picture.contrast.low, picture.contrast.high
        return _Order(picture, low + self.looking.choices.surface * (high - low), shot)

    def _request(self, side: int, order: _Order) -> None:
        last = self._done[side][0] if side in self._done else None
        if side in self._at_work or order == last:
            return
        tasks, is_same_shot = self.looking.session.tasks, last is not None and last.shot == order.shot

        def work() -> tuple[np.ndarray, float]:
            start = time.perf_counter()
            colours = render(order.picture.volume, order.picture.contrast, order.level, order.shot)
            return colours, time.perf_counter() - start

        def receive(outcome: tuple[np.ndarray, float]) -> None:
            self._done[side] = order, image_of(outcome[0])
            self._rested = time.perf_counter() + min(_REST * outcome[1], 2)
            free()

        def free() -> None:
            self._at_work.discard(side)
            self.update()

        self._at_work.add(side)
        is_solving = any(run.active for run in self.looking.session.runs)
        if is_solving and is_same_shot and (rest := self._rested - time.perf_counter()) > 0:
            tasks.later(min(rest, 0.1), free)
        else:
            tasks.start(work, on_result=receive)
