"""The frame of a page with fields: a form that scrolls if it must, above buttons that stay in sight."""

from collections.abc import Callable, Sequence
from html import escape
from itertools import zip_longest
from typing import Any, cast

from qtpy.QtCore import QEvent, QSize, Qt, QTimer
from qtpy.QtWidgets import (
    QApplication,
    QBoxLayout,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..model.activity import Activity
from ..model.bench import Bench

WIDTH = 320
_WORTH_STOPPING = 3  # ticks of an activity; the button of a shorter one would only flicker


def native(field: Any) -> QWidget:
    """The Qt widget of a field, which may be magicgui's."""
    return getattr(field, "native", field)


def explain(field: Any, tooltip: str) -> None:
    native(field).setToolTip(tooltip and f"<p>{escape(tooltip)}</p>")  # Qt wraps only rich text


def watch(show: Callable[[], object], *signals: Any) -> None:
    """Call `show` now, and at each of these signals."""
    for signal in signals:
        signal.connect(show)
    show()


def button(text: str, tooltip: str, action: Callable[[], object], style: str = "") -> QPushButton:
    result = QPushButton(text)
    result.setObjectName(style)
    result.setMinimumWidth(48)  # Qt's own minimum, taken before the theme applies, would widen the dock
    explain(result, tooltip)

    def act() -> None:
        # On macOS a button takes no focus, so what is being typed would not count yet.
        if isinstance(typing := QApplication.focusWidget(), QLineEdit):
            typing.clearFocus()
        action()

    result.clicked.connect(lambda: act())
    return result


def browse_button(tooltip: str, action: Callable[[], object]) -> QPushButton:
    result = button("…", tooltip, action)
    result.setFixedWidth(26)
    return result


def paragraph(text: str = "", style: str = "") -> QLabel:
    """Plain text that wraps. `style` is the name of one in the style sheet."""
    result = QLabel(text)
    result.setObjectName(style)
    result.setTextFormat(Qt.TextFormat.PlainText)
    result.setWordWrap(True)
    return result


def row(*fields: Any, stretch: Sequence[int] = (), spacing: int = 4, within: Any = None) -> Any:
    """Fields side by side, in a new widget or `within` one. A string is a label between them."""
    shares = stretch or [int(not isinstance(field, str)) for field in fields]
    return _lined_up(QHBoxLayout(), fields, shares, spacing, within)


def column(*parts: Any, stretch: Sequence[int] = (), spacing: int = 4, within: Any = None) -> Any:
    """The same from the top down. Only those with a share in `stretch` grow."""
    return _lined_up(QVBoxLayout(), parts, stretch, spacing, within)


def _lined_up(layout: QBoxLayout, parts: Sequence[Any], shares: Sequence[int], gap: int, holder: Any) -> Any:
    holder = QWidget() if holder is None else holder
    holder.setLayout(layout)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(gap)
    for part, share in zip_longest(parts, shares, fillvalue=0):
        layout.addWidget(QLabel(part) if isinstance(part, str) else native(part), share)
    return holder


class Form(QWidget):
    """Labelled rows."""

    def __init__(self) -> None:
        super().__init__()
        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setVerticalSpacing(4)
        self._rows.setHorizontalSpacing(6)
        self._rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._rows.setLabelAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)

    def add(self, label: str, field: Any, tooltip: str) -> Any:
        text = QLabel(label)
        explain(text, tooltip)
        explain(field, tooltip)
        self._rows.addRow(text, native(field))
        return field

    def add_wide(self, *widgets: Any) -> None:
        for widget in widgets:
            self._rows.addRow(native(widget))

    @staticmethod
    def show_row(field: Any, visible: bool) -> None:
        """In whichever form it stands."""
        cast(Form, native(field).parent())._rows.setRowVisible(native(field), visible)


class Fold(QToolButton):
    """A heading that shows or hides `form`, which starts hidden."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.form = Form()
        self._title = title
        self.setCheckable(True)
        self.setObjectName("fold")
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.toggled.connect(self._unfold)
        self._unfold(False)

    def sizeHint(self) -> QSize:
        """Without Qt's margins, so that five fit side by side."""
        return QSize(self.fontMetrics().horizontalAdvance(self.text()) + 4, super().sizeHint().height())

    def _unfold(self, unfolded: bool) -> None:
        self.setText(f"{'▾' if unfolded else '▸'} {self._title}")
        self.form.setVisible(unfolded)
        if unfolded:
            reveal(self.form)


def reveal(widget: Any) -> None:
    """Unfold what holds it, and scroll to it."""

    def scroll() -> None:
        for area in widget.window().findChildren(_Scroll):
            if area.isAncestorOf(widget):
                area.ensureWidgetVisible(widget, 0, 0)

    for fold in widget.window().findChildren(Fold):
        if fold.form.isAncestorOf(widget):
            fold.setChecked(True)
    timer = QTimer(widget)  # waits until it has been laid out
    timer.setSingleShot(True)
    timer.timeout.connect(scroll)
    timer.timeout.connect(timer.deleteLater)
    timer.start(50)


class _Scroll(QScrollArea):
    """Asks for just the height of what it holds."""

    def __init__(self, content: QWidget) -> None:
        super().__init__()
        self._content = content
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWidgetResizable(True)
        self.setWidget(content)
        self._bars: list[Any] = [self.verticalScrollBar(), self.horizontalScrollBar()]
        for bar in self._bars:
            bar.rangeChanged.connect(lambda *_: self.updateGeometry())

    def sizeHint(self) -> QSize:
        # A bar that once appears takes room, and so can keep itself needed. Ask for enough to be rid of it.
        upright, level = self._bars
        height = self._content.heightForWidth(self.width() - upright.isVisible() * upright.width())
        height = height if height > 0 else self._content.sizeHint().height()
        return QSize(WIDTH - 12, height + 2 + level.isVisible() * level.height())

    def minimumSizeHint(self) -> QSize:
        return QSize(100, 24)

    def event(self, event: Any) -> bool:
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Resize):
            self.updateGeometry()
        return super().event(event)


class ProgressBar(QProgressBar):
    def __init__(self) -> None:
        super().__init__()
        self.setTextVisible(False)

    def setValue(self, value: int) -> None:
        """Waits for the next paint. Qt's own paints at once, which with OpenGL redraws the whole window."""
        if value != self.value():
            self.setUpdatesEnabled(False)
            super().setValue(value)
            self.setUpdatesEnabled(True)


class StatusLine(QWidget):
    """What an activity says, with a bar and a Stop button while it takes long. Otherwise it is empty."""

    def __init__(self, activity: Activity) -> None:
        super().__init__()
        self._activity = activity
        self.label, self.bar = paragraph(), ProgressBar()
        self.stop_button = button("Stop", "", activity.stop)
        column(row(self.label, self.stop_button, stretch=(1, 0)), self.bar, within=self)
        watch(self._update, activity.changed)

    def text(self) -> str:
        return self.label.text()

    def _update(self) -> None:
        activity = self._activity
        is_long = activity.busy and activity.ticks >= _WORTH_STOPPING
        self.label.setText(activity.text)
        self.label.setVisible(bool(activity.text))
        self.stop_button.setVisible(is_long)
        self.bar.setVisible(is_long and activity.fraction is not None)
        self.bar.setValue(round(100 * (activity.fraction or 0)))


class Panel(QWidget):
    """Subclasses fill `form`. `status` shows what `activity` says, which may be a model's."""

    def __init__(self, bench: Bench, activity: Activity | None = None) -> None:
        super().__init__()
        self.bench, self.session, self.viewer = bench, bench.session, bench.session.viewer
        self.activity = activity or Activity(self.session.tasks)
        self.form, self.status = Form(), StatusLine(self.activity)
        column(_Scroll(self.form), self.status, stretch=[1], within=self)

    def add_footer(self, widget: QWidget) -> None:
        cast(QBoxLayout, self.layout()).addWidget(widget)

    def add_main_button(self, text: str, tooltip: str, action: Callable[[], object]) -> QPushButton:
        """The highlighted button at the bottom. It is disabled during the work, and reports bad input."""
        result = button(text, tooltip, self.activity.guarded(action), "main")
        self.activity.changed.connect(lambda: result.setEnabled(not self.activity.busy))
        self.add_footer(result)
        return result
