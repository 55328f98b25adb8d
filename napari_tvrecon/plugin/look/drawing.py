"""The marks that all views draw alike: slices, labels, the scale bar and the colour bar."""

import numpy as np
from qtpy.QtCore import QLineF, QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QImage, QPainter, QPen

from .contrast import Contrast
from .lengths import scale_bar, value_text
from .volume import Volume

# Of the planes across z, y and x. Each is told from the others without red against green, and shows on grey.
AXIS_COLOURS = ("#4ea1ff", "#2fcf9f", "#ffab3d")
MARGIN = 8
_SHADE, _INK = QColor(16, 18, 22, 235), QColor("#f4f5f7")
_LONGEST_BAR = 130


def image_of(colours: np.ndarray) -> QImage:
    height, width = colours.shape
    return QImage(colours.tobytes(), width, height, QImage.Format.Format_ARGB32_Premultiplied).copy()


def axis_pen(axis: int, width: float = 1, opacity: float = 1) -> QPen:
    colour = QColor(AXIS_COLOURS[axis])
    colour.setAlphaF(opacity)
    return QPen(colour, width)


def draw_label(painter: QPainter, frame: QRectF, corner: str, text: str, axis: int | None = None) -> QRectF:
    """Light text on a dark patch in a corner such as "top left", behind a dot in an axis's colour."""
    metrics, indent = painter.fontMetrics(), 7 if axis is None else 19
    text = metrics.elidedText(
        text, Qt.TextElideMode.ElideMiddle, int(frame.width()) - 2 * MARGIN - indent - 7
    )
    patch = _patch(painter, frame, corner, metrics.horizontalAdvance(text) + indent + 7, metrics.height() + 4)
    if axis is not None:
        painter.setBrush(QColor(AXIS_COLOURS[axis]))
        painter.drawEllipse(QPointF(patch.left() + 10.5, patch.center().y()), 3.5, 3.5)
    painter.setPen(_INK)
    painter.drawText(patch.adjusted(indent, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, text)
    return patch


def draw_scale_bar(painter: QPainter, frame: QRectF, volume: Volume, scale: float) -> None:
    """`scale` is in pixels of the screen for each unit of length."""
    length, text = scale_bar(min(_LONGEST_BAR, frame.width() / 3) / scale, volume.unit, volume.voxel[2])
    metrics, bar = painter.fontMetrics(), length * scale
    width = max(bar, metrics.horizontalAdvance(text)) + 14
    patch = _patch(painter, frame, "bottom right", width, metrics.height() + 11)
    painter.setPen(_INK)
    painter.drawText(patch.adjusted(0, 1, 0, -9), Qt.AlignmentFlag.AlignCenter, text)
    painter.fillRect(QRectF(patch.center().x() - bar / 2, patch.bottom() - 8, bar, 3), _INK)


def draw_colour_bar(painter: QPainter, frame: QRectF, contrast: Contrast, unit: str) -> None:
    metrics = painter.fontMetrics()
    low, high = (value_text(0 if abs(end) < 1e-3 * (contrast.high - contrast.low) else end, text)
                 for end, text in ((contrast.low, ""), (contrast.high, unit)))  # fmt: skip
    width = max(metrics.horizontalAdvance(f"{low}   {high}"), 80) + 14
    patch = _patch(painter, frame, "bottom left", width, metrics.height() + 11)
    painter.setPen(_INK)
    for text, side in ((low, Qt.AlignmentFlag.AlignLeft), (high, Qt.AlignmentFlag.AlignRight)):
        painter.drawText(patch.adjusted(7, 1, -7, -9), side | Qt.AlignmentFlag.AlignVCenter, text)
    ramp = image_of(np.frombuffer(contrast.table, np.uint32)[None])
    painter.drawImage(QRectF(patch.left() + 7, patch.bottom() - 9, width - 14, 5), ramp)


def draw_wipe(painter: QPainter, frame: QRectF, x: float) -> None:
    """The divider, with a handle in its middle."""
    for colour, width in ((_SHADE, 3.5), (_INK, 1.5)):
        painter.setPen(QPen(colour, width))
        painter.drawLine(QLineF(x, frame.top(), x, frame.bottom()))
    y = frame.top() + 0.7 * frame.height()  # clear of the crosshair, which starts in the middle
    painter.setBrush(QColor(16, 18, 22))
    painter.drawEllipse(QPointF(x, y), 10, 10)
    for side in (-1, 1):
        for rise in (-3.5, 3.5):
            painter.drawLine(QLineF(x + 6 * side, y, x + 2.5 * side, y + rise))


def _patch(painter: QPainter, frame: QRectF, corner: str, width: float, height: float) -> QRectF:
    left = frame.left() + MARGIN if "left" in corner else frame.right() - MARGIN - width
    top = frame.top() + MARGIN if "top" in corner else frame.bottom() - MARGIN - height
    patch = QRectF(left, top, width, height)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(_SHADE)
    painter.drawRoundedRect(patch, 4, 4)
    return patch
