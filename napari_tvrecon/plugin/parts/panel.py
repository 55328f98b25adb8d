"""The frame of a dock with fields: a form that scrolls if it must, above buttons that stay in sight."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from typing import Any

from napari import Viewer
from qtpy.QtCore import QSize, Qt, QTimer
from qtpy.QtWidgets import (
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..runs.status import activity
from ..session import session_of
from ..tasks import for_window, notify
from .theme import palette_of

WIDTH = 345


def native(field: Any) -> QWidget:
    """The Qt widget of a field, which may be magicgui's."""
    return getattr(field, "native", field)


def explain(field: Any, tooltip: str) -> None:
    # Qt wraps only rich text.
    native(field).setToolTip(f"<p>{escape(tooltip)}</p>")


def button(text: str, tooltip: str, action: Callable[[], object]) -> QPushButton:
    result = QPushButton(text)
    result.setMinimumWidth(48)  # Qt's own minimum, taken before the theme applies, would widen the dock
    explain(result, tooltip)
    result.clicked.connect(lambda: action())
    return result


def row(*fields: Any, stretch: Sequence[int] = ()) -> QWidget:
    """Fields side by side. A string is a label between them."""
    result = QWidget()
    layout = QHBoxLayout(result)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for field in fields:
        if isinstance(field, str):
            layout.addWidget(QLabel(field))
        else:
            layout.addWidget(native(field), 1)
    for index, share in enumerate(stretch):
        layout.setStretch(index, share)
    return result


class Form(QWidget):
    """Labelled rows."""

    def __init__(self) -> None:
        super().__init__()
        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setVerticalSpacing(3)
        self._rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._rows.setLabelAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)

    def add(self, label: str, field: Any, tooltip: str) -> Any:
        text = QLabel(label)
        explain(text, tooltip)
        explain(field, tooltip)
        self._rows.addRow(text, native(field))
        return field

    def add_wide(self, widget: Any) -> None:
        self._rows.addRow(native(widget))

    def show_row(self, field: Any, visible: bool) -> None:
        self._rows.setRowVisible(native(field), visible)


class Fold(QToolButton):
    """A heading that shows or hides `form`, which starts hidden."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.form = Form()
        self._title = title
        self.setCheckable(True)
        self.setStyleSheet("QToolButton { background: transparent; padding: 0; }")
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.toggled.connect(self._unfold)
        self._unfold(False)

    def _unfold(self, unfolded: bool) -> None:
        self.setText(f"{'▾' if unfolded else '▸'} {self._title}")
        self.form.setVisible(unfolded)
        if unfolded:
            QTimer.singleShot(50, self._scroll_to_form)  # once it has been laid out

    def _scroll_to_form(self) -> None:
        parent = self.parentWidget()
        while parent is not None and not isinstance(parent, QScrollArea):
            parent = parent.parentWidget()
        if parent is not None:
            parent.ensureWidgetVisible(self.form, 0, 0)


class Panel(QWidget):
    """Subclasses fill `form` and `footer`, and report in `status`."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__()
        self.session = session_of(napari_viewer)
        self.viewer = self.session.viewer
        self.form = Form()
        self.footer = QVBoxLayout()
        self.status = QLabel()
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setWordWrap(True)
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.status.setStyleSheet("min-height: 2.2em")  # so that a second line does not move the buttons
        self._doing = ""
        self._clock = QTimer(self)
        self._clock.setInterval(250)
        self._clock.timeout.connect(self._say_doing)

        self.scroll_area = QScrollArea()
        self.scroll_area.setWidgetResizable(True)
        self.scroll_area.setWidget(self.form)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 4, 6, 0)
        layout.setSpacing(4)
        layout.addWidget(self.scroll_area, 1)
        layout.addLayout(self.footer)
        layout.addWidget(self.status)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.session.theme_changed.connect(self._restyle)
        self._restyle()

    def sizeHint(self) -> QSize:
        height = self.form.sizeHint().height() + self.footer.sizeHint().height() + self.status.minimumHeight()
        return QSize(max(WIDTH, self.form.minimumSizeHint().width() + 24), height + 20)

    def main_button(self, text: str, tooltip: str, action: Callable[[], object]) -> QPushButton:
        """The highlighted button. Bad input that `action` raises is reported."""

        def act() -> None:
            with self.reporting():
                action()

        result = button(text, tooltip, act)
        result.setObjectName("main")
        return result

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turns bad input into a message."""
        try:
            yield
        except ValueError as error:
            self.report(error)

    def report(self, error: Exception) -> None:
        self.status.setText(for_window(error))
        notify(error)

    def work(
        self, doing: str, work: Callable[[], Any], on_result: Callable[[Any], object], trigger: QWidget
    ) -> None:
        """Do `work` in the background, with `trigger` disabled and `doing` in the status line meanwhile."""

        def end() -> None:
            self._clock.stop()
            trigger.setEnabled(True)

        def finish(outcome: Any) -> None:
            self._clock.stop()
            self.status.clear()
            (self.report if isinstance(outcome, Exception) else on_result)(outcome)

        self._doing = doing
        self._say_doing()
        self._clock.start()
        trigger.setEnabled(False)
        self.session.tasks.start(work, on_result=finish, on_error=finish, on_end=end)

    def _say_doing(self) -> None:
        self.status.setText(activity(self._doing))

    def _restyle(self) -> None:
        colors = palette_of(self.viewer)
        self.setStyleSheet(
            f"QPushButton#main:enabled:!pressed {{ background: {colors.accent}; }}"
            "QPushButton#main { font-weight: bold; }"
            "QCheckBox { spacing: 3px; padding: 0; }"
            "QComboBox { min-width: 50px; }"
            "QLineEdit { min-height: 18px; padding: 1px 2px; }"
            f"QProgressBar {{ border: none; max-height: 4px; background: {colors.faint}; }}"
            f"QProgressBar::chunk {{ background: {colors.accent}; }}"
        )
