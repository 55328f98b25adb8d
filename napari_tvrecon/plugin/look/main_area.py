"""The middle of the window: a bar of views above either napari's canvas or the stage."""

from typing import Any

import numpy as np
from qtpy.QtCore import QEvent, QObject, QRectF, Qt
from qtpy.QtGui import QImage, QPainter
from qtpy.QtWidgets import QLabel, QSizePolicy, QVBoxLayout, QWidget

from ..layers import DETECTOR
from ..parts.panel import row
from ..parts.switch import Switch
from ..parts.theme import follow_theme, style_sheet
from ..private import canvas_widget, name_slider
from .choices import View
from .contrast import Contrast
from .drawing import draw_colour_bar, draw_scale_bar
from .hidden_layers import fit_sliders_to_visible_layers, warn_of_visible_units_only
from .lengths import value_text
from .looking import Looking
from .repaints import RepaintGate
from .stage import Stage
from .volume import AXES

_LEGEND_HEIGHT = 44
_DETECTOR_AXES = ("frame", "row", "column")
HINTS = {
    View.SLICE: "The slider below the image moves through the slices. Drag to pan, and scroll to zoom.",
    View.THREE: "Click or drag in a slice to move the crosshair. Scroll to zoom, and double-click to reset.",
    View.PLANES: "Drag a plane to move it, and drag beside the planes to turn the volume. Scroll to zoom.",
    View.CUTAWAY: "Drag a cut to move it, and drag elsewhere to turn the object. Scroll to zoom.",
}


class Legend(QWidget):
    """The bars over napari's canvas. Its own calls voxels pixels, and loses its unit to hidden layers."""

    def __init__(self, looking: Looking, canvas: Any) -> None:
        super().__init__(canvas)
        self._looking = looking
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setStyleSheet("background: transparent")
        canvas.installEventFilter(self)
        looking.viewer.scene.camera.events.zoom.connect(self._on_zoom)

    def eventFilter(self, canvas: Any, event: Any) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.Show):
            self.setGeometry(0, canvas.height() - _LEGEND_HEIGHT, canvas.width(), _LEGEND_HEIGHT)
        return False

    def paintEvent(self, event: Any) -> None:
        viewer, volume = self._looking.viewer, self._looking.volume
        image, frame = self._looking.image, QRectF(self.rect())
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if image is not None and not image.rgb:
                draw_colour_bar(painter, frame, Contrast.of(image), volume.value_unit if volume else "")
            if volume is not None and not viewer.canvas.overlays.scale_bar.visible:
                draw_scale_bar(painter, frame, volume, viewer.scene.camera.zoom)

    def _on_zoom(self) -> None:
        if self._looking.session.tasks.is_open:
            self.update()


class MainArea(QObject):
    def __init__(self, looking: Looking) -> None:
        super().__init__()
        self._looking, viewer = looking, looking.viewer
        self.views = Switch({view: (view.value, HINTS[view]) for view in View}, self._pick, "choice")
        self.views.turn_to(looking.choices.view)
        follow_theme(looking.session, lambda colors: self.views.setStyleSheet(style_sheet(colors)))
        self.readout = QLabel()
        self.readout.setTextFormat(Qt.TextFormat.PlainText)
        self.readout.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.stage = Stage(looking)
        self.stage.hide()
        bar = row(self.views, self.readout, stretch=(0, 1), spacing=-1)
        bar.layout().setContentsMargins(0, 0, 2, 3)

        self.canvas = canvas_widget(viewer)
        self.legend = None if self.canvas is None else Legend(looking, self.canvas)
        column = self._dock() if self.canvas is None else self.canvas.parentWidget().layout()
        column.insertWidget(0, self.stage, 1)
        column.insertWidget(0, bar)
        if self.legend is not None:
            self.legend.show()
        fit_sliders_to_visible_layers(viewer)
        warn_of_visible_units_only(looking.session)
        self._gate = RepaintGate(self.stage.window())
        looking.changed.connect(self._refresh)
        viewer.mouse_move_callbacks.append(self._on_mouse)

    def picture(self) -> QImage:
        """What the main area shows."""
        return (self.stage if self._looking.on_stage or self.canvas is None else self.canvas).grab().toImage()

    def _dock(self) -> QVBoxLayout:
        """For a napari whose canvas we cannot find."""
        holder = QWidget()
        column = QVBoxLayout(holder)
        self._looking.viewer.window.add_dock_widget(holder, name="Views", area="bottom")
        return column

    def _pick(self, view: View) -> None:
        self._looking.choices.view = view
        if view is View.SLICE:
            self._looking.viewer.dims.ndisplay = 2

    def _refresh(self) -> None:
        self._light_view()
        on_stage = self._looking.on_stage
        if self.canvas is not None and self.canvas.isHidden() != on_stage:
            # The one that goes is hidden first, so that the other is never laid out at half the height.
            for widget in (self.canvas, self.stage) if on_stage else (self.stage, self.canvas):
                widget.setVisible((widget is self.stage) == on_stage)
            self.canvas.parentWidget().layout().activate()
            self.canvas.update()  # Qt drops what a hidden canvas asks for, and vispy then never asks again
        elif self.canvas is None:
            self.stage.setVisible(on_stage)
        if on_stage:
            self.stage.refresh()
        elif self.legend is not None:
            self.legend.update()
        self._read_out()
        self._name_sliders()
        self._gate.hold()

    def _light_view(self) -> None:
        """The one that shows. Another may be chosen while there is no volume, and then waits for one."""
        volume, buttons = self._looking.volume, self.views.buttons
        is_flat = volume is not None and volume.shape[0] == 1
        buttons[View.THREE].setText("With profile" if is_flat else View.THREE.value)
        for view in (View.PLANES, View.CUTAWAY):
            buttons[view].setEnabled(not is_flat)
        self.views.turn_to(self._looking.view)

    def _name_sliders(self) -> None:
        """In place of napari's numbers. Any other name is the user's, and stays."""
        dims, names = self._looking.viewer.dims, AXES if self._looking.volume else _DETECTOR_AXES
        for axis in range(-min(dims.ndim, 3), 0):
            label = dims.axis_labels[axis]
            if label != names[axis] and label in (str(axis), AXES[axis], _DETECTOR_AXES[axis]):
                name_slider(self._looking.viewer, axis, names[axis])

    def _on_mouse(self, *_: object) -> None:
        self._read_out(at_mouse=True)

    def _read_out(self, *, at_mouse: bool = False) -> None:
        parts = self._readings(at_mouse)
        while (
            len(parts) > 1
            and self.readout.fontMetrics().horizontalAdvance("    ".join(parts)) > self.readout.width()
        ):
            del parts[0]
        self.readout.setText("    ".join(parts))

    def _readings(self, at_mouse: bool) -> list[str]:
        """The least needed first, since that is left out where there is no room."""
        looking = self._looking
        volume = looking.volume
        if volume is None and looking.image is not None and DETECTOR in looking.image.metadata:
            return [f"{looking.image.metadata[DETECTOR]}, on the detector"]
        if volume is None:
            chosen = looking.choices.view
            return [] if chosen is View.SLICE else [f"“{chosen.value}” opens with the result."]
        if looking.is_waiting:
            return ["Computing the reference…" if looking.pictures else "Reading the volume…"]
        axes = (2, 1, 0) if volume.shape[0] > 1 else (2, 1)
        if looking.view is not View.SLICE:
            first, *others = (picture.volume for picture in looking.pictures)
            values = [
                value_text(float(it.cut([], looking.position)), first.value_unit) for it in (first, *others)
            ]
            return [first.place(axes, looking.position), "value " + " against ".join(values)]
        at = np.array((0.0, *looking.viewer.cursor.position)[-3:])
        if at_mouse and volume.in_memory and not np.isnan(value := float(volume.cut([], at))):
            return [volume.place(axes, at), "value " + value_text(value, volume.value_unit)]
        return [volume.place(axes[2:], looking.position)] if axes[2:] else []
