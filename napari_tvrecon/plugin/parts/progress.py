"""The thin bar under a dock's buttons."""

from qtpy.QtWidgets import QProgressBar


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
