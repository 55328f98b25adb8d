"""A pyqtgraph canvas as a PNG or SVG file."""

from pathlib import Path
from typing import Any

from qtpy.QtCore import QBuffer, QIODevice, QRectF
from qtpy.QtGui import QImage, QPainter
from qtpy.QtSvg import QSvgGenerator


def save_picture(canvas: Any, path: Path, scale: int = 2) -> None:
    """SVG if the name says so, and otherwise PNG with `scale` pixels for each of the screen's."""
    # Through a buffer, because Qt does not report a failed write of an SVG file.
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    view = canvas.viewport().rect()
    if path.suffix.lower() == ".svg":
        drawing = QSvgGenerator()
        drawing.setOutputDevice(buffer)
        drawing.setSize(view.size())
        drawing.setViewBox(view)
        drawing.setResolution(canvas.logicalDpiX())
        _paint(canvas, drawing)
    else:
        image = QImage(view.size() * scale, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(scale)
        _paint(canvas, image)
        image.save(buffer, "PNG")
    path.write_bytes(buffer.data().data())


def _paint(canvas: Any, device: Any) -> None:
    view = canvas.viewport().rect()
    painter = QPainter(device)
    try:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(view, canvas.backgroundBrush())
        canvas.render(painter, QRectF(view), view)
    finally:
        painter.end()
