"""The buttons that start and control the run, under what it is doing."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QWidget

from ..model.bench import Bench
from ..model.run import Phase
from ..parts.panel import ProgressBar, button, column, paragraph, row, watch


class RunBar(QWidget):
    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench, solving = bench, bench.solving
        self.status, self.progress = paragraph(), ProgressBar()
        self.status.setAlignment(Qt.AlignmentFlag.AlignBottom)
        self.status.setStyleSheet("min-height: 2.2em")  # so that a second line does not move the plot
        self.run_button, self.pause_button, self.step_button, self.stop_button = buttons = [
            button(text, tooltip, solving.activity.guarded(action), "large")
            for text, tooltip, action in (
                ("Reconstruct", "Solve the whole volume afresh with these settings.", solving.start),
                ("Pause", "Hold the run, or carry on from where it stands.", solving.pause_or_continue),
                ("Step", "Do one iteration, then pause.", solving.step),
                ("Stop", "End the run and keep the result so far.", solving.stop),
            )
        ]
        self.run_button.setObjectName("main")
        column(self.status, self.progress, row(*buttons, stretch=(5, 3, 2, 2)), spacing=6, within=self)
        watch(self._update, solving.changed, bench.place.changed)

    def _update(self) -> None:
        data, solving = self._bench.data, self._bench.solving
        phase, has_volume = solving.phase, solving.run is not None and solving.run.frame is not None
        # Under Prepare, the page has its own line. An image there is not meant to be denoised.
        is_preparing = self._bench.place.value == "Prepare"
        is_quiet = is_preparing and phase is Phase.ENDED and not solving.activity.text
        can_start = data.source is not None and not (is_preparing and data.is_image)
        self.run_button.setEnabled(can_start and phase not in (Phase.PREPARING, Phase.STOPPING))
        verb = "Reconstruct" if is_preparing else data.verb
        self.run_button.setText(verb + (" all" if solving.sliced_run else ""))
        self.pause_button.setText(
            "Continue" if has_volume and phase in (Phase.PAUSED, Phase.ENDED) else "Pause"
        )
        self.pause_button.setEnabled(has_volume and phase is not Phase.STOPPING)
        self.step_button.setEnabled(self.run_button.isEnabled())
        self.stop_button.setEnabled(phase not in (Phase.ENDED, Phase.STOPPING) or solving.activity.busy)
        self.status.setText(solving.status)
        self.progress.setValue(round(100 * solving.progress))
        for part in (self.status, self.progress, self.pause_button, self.step_button, self.stop_button):
            part.setVisible(not is_quiet)
