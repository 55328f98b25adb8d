"""Saving pictures and plots. They go through a buffer, because Qt does not report every failed write."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qtpy.QtCore import QBuffer, QRectF
from qtpy.QtGui import QImage, QPainter
from qtpy.QtSvg import QSvgGenerator
from qtpy.QtWidgets import QFileDialog, QWidget


def ask_to_save(parent: QWidget, formats: list[str], save: Callable[..., object]) -> None:
    """Calls ``save(path, overwrite=…)``. The dialog has asked about replacing only the name as typed."""
    name, chosen = QFileDialog.getSaveFileName(parent, "Save", "", ";;".join(formats))
    if name:
        is_whole = any(f"(*{Path(name).suffix.lower()})" in each for each in formats)
        save(Path(name if is_whole else name + re.findall(r"\.\w+", chosen)[-1]), overwrite=is_whole)


def png_of(image: QImage) -> bytes:
    image.save(buffer := QBuffer(), "PNG")
    return buffer.data().data()


def save_picture(canvas: Any, path: Path, scale: int = 2) -> None:
    """SVG if the name says so, and otherwise PNG with `scale` pixels for each of the screen's."""
    view, buffer, is_svg = canvas.viewport().rect(), QBuffer(), path.suffix.lower() == ".svg"
    device: Any = QSvgGenerator() if is_svg else QImage(view.size() * scale, QImage.Format.Format_RGB32)
    if is_svg:
        device.setOutputDevice(buffer)
        device.setSize(view.size())
        device.setViewBox(view)
        device.setResolution(canvas.logicalDpiX())
    else:
        device.setDevicePixelRatio(scale)
    with QPainter(device) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(view, canvas.backgroundBrush())
        canvas.render(painter, QRectF(view), view)
    path.write_bytes(buffer.data().data() if is_svg else png_of(device))
