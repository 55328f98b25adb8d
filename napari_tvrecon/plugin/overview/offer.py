"""What a large scan needs, and the buttons that choose how much of it to solve."""

from functools import partial

from qtpy.QtWidgets import QVBoxLayout, QWidget

from ..model.bench import Bench
from ..parts.panel import button, paragraph, row
from .scope import Scope, Scoping

_TIPS = {
    Scope.OVERVIEW: "Bin the scan and leave out views until it takes about a minute, and reconstruct that.",
    Scope.SLICE: "Reconstruct the slice in view at full resolution and in its place, to tune on.",
    Scope.WHOLE: "Go back to the whole scan, with the settings as tuned. Then use Reconstruct or Slabs.",
}


class OverviewOffer(QWidget):
    """Hidden unless the scan would take long or not fit."""

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self.scoping, self._activity = Scoping(bench), bench.solving.activity
        self.label = paragraph()
        self.buttons = {
            scope: button(scope.value, _TIPS[scope], partial(self._choose, scope)) for scope in Scope
        }
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addWidget(self.label)
        layout.addWidget(row(*self.buttons.values(), stretch=(3, 5, 4)))
        self._place = bench.place
        self.scoping.changed.connect(self._follow)
        bench.place.changed.connect(self._follow)
        self.hide()

    def _choose(self, scope: Scope) -> None:
        with self._activity.reporting():
            self.scoping.choose(scope)

    def _follow(self) -> None:
        self.label.setText(self.scoping.text)
        self.buttons[Scope.WHOLE].setEnabled(self.scoping.scope is not Scope.WHOLE)
        self.setVisible(self.scoping.is_offered and self._place.value in ("Prepare", "Reconstruct"))
