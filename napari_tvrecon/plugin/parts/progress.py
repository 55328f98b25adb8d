"""How work is going, in words and as a thin bar."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHBoxLayout, QLabel, QProgressBar, QPushButton, QVBoxLayout, QWidget

from ..model.job import Job

_WORTH_STOPPING = 3  # ticks of a job; the button of a shorter one would only flicker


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
    """What a job says, with a bar and a Stop button while it takes long. With nothing to say it is empty."""

    def __init__(self, job: Job) -> None:
        super().__init__()
        self._job = job
        self.label, self.bar, self.stop_button = QLabel(), ProgressBar(), QPushButton("Stop")
        self.label.setTextFormat(Qt.TextFormat.PlainText)
        self.label.setWordWrap(True)
        self.stop_button.clicked.connect(lambda: job.stop())
        line, layout = QHBoxLayout(), QVBoxLayout(self)
        line.addWidget(self.label, 1)
        line.addWidget(self.stop_button)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addLayout(line)
        layout.addWidget(self.bar)
        job.changed.connect(self._update)
        self._update()

    def text(self) -> str:
        return self.label.text()

    def setText(self, text: str) -> None:
        self._job.say(text)

    def _update(self) -> None:
        job = self._job
        is_long = job.busy and job.ticks >= _WORTH_STOPPING
        self.label.setText(job.text)
        self.label.setVisible(bool(job.text))
        self.stop_button.setVisible(is_long)
        self.bar.setVisible(is_long and job.fraction is not None)
        self.bar.setValue(round(100 * (job.fraction or 0)))
