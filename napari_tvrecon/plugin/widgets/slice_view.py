"""One slice with a crosshair."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qtpy.QtCore import Qt, Signal

from ..parts.plots import pen, pg

_BLUE_TO_RED = pg.ColorMap([0, 0.5, 1], ["#2166ac", "#f7f7f7", "#b2182b"]).getLookupTable(nPts=255)
_SLIVER = 6  # a slice more times as long as it is wide is stretched to fill its box


class SliceView(pg.ViewBox):
    """The plane in which one axis of a volume runs down and another across. Click or drag to point."""

    pointed = Signal(object)  # the index along each of the two axes

    def __init__(self, down: int, across: int) -> None:
        super().__init__(invertY=True, enableMouse=False, enableMenu=False, defaultPadding=0)
        self.down, self.across = down, across
        self.image = pg.ImageItem(axisOrder="row-major")
        self._lines = {
            axis: pg.InfiniteLine(angle=angle, pen=pen("#ffb454a0"))
            for axis, angle in ((down, 0), (across, 90))
        }
        self.addItem(self.image)
        for line in self._lines.values():
            self.addItem(line, ignoreBounds=True)
        name = pg.TextItem("zyx"[across] + "zyx"[down], color="#ffffff", fill="#00000080")
        name.setParentItem(self)
        self._layout: tuple = ()

    def show_plane(
        self,
        plane: np.ndarray,
        limits: Sequence[float],
        signed: bool,
        voxel_size: Sequence[float],
        position: Sequence[int],
    ) -> None:
        """`plane` has its axes in the volume's order."""
        plane = plane if self.down < self.across else plane.T
        self.image.setImage(plane, levels=limits, lut=_BLUE_TO_RED if signed else None)
        for axis, line in self._lines.items():
            line.setPos(position[axis] + 0.5)
        ratio = voxel_size[self.across] / voxel_size[self.down]
        if (plane.shape, ratio) != self._layout:
            self._layout = (plane.shape, ratio)
            self.setAspectLocked(1 / _SLIVER < ratio * plane.shape[1] / plane.shape[0] < _SLIVER, ratio)
            self.enableAutoRange()

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            point = self.mapSceneToView(event.scenePos())
            self.pointed.emit({self.down: int(point.y()), self.across: int(point.x())})

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        self.mouseClickEvent(event)
