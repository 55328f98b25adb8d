"""How work is going, in words and as a thin bar."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHBoxLayout, QLabel, QProgressBar, QPushButton, QVBoxLayout, QWidget

from ..model.activity import Activity

_WORTH_STOPPING = 3  # ticks of an activity; the button of a shorter one would only flicker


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
        self.label, self.bar, self.stop_button = QLabel(), ProgressBar(), QPushButton("Stop")
        self.label.setTextFormat(Qt.TextFormat.PlainText)
        self.label.setWordWrap(True)
        self.stop_button.clicked.connect(lambda: activity.stop())
        line, layout = QHBoxLayout(), QVBoxLayout(self)
        line.addWidget(self.label, 1)
        line.addWidget(self.stop_button)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addLayout(line)
        layout.addWidget(self.bar)
        activity.changed.connect(self._update)
        self._update()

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
