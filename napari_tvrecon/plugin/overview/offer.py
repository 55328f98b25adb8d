"""What a large scan needs, and the buttons that choose how much of it to solve."""

from functools import partial

from qtpy.QtWidgets import QWidget

from ..model.bench import Bench
from ..parts.panel import button, column, paragraph, row
from .scope import Scope, Scoping

_TIPS = {
    Scope.OVERVIEW: "Bin the scan and leave out views until it takes seconds, and reconstruct that.",
    Scope.REGION: "Draw a box in the overview, to get it at full resolution and in its place.",
    Scope.SLICE: "Reconstruct the slice in view at full resolution and in its place.",
    Scope.WHOLE: "Go back to the whole scan, with the settings as tuned. This starts nothing.",
}


class OverviewOffer(QWidget):
    """Hidden unless the scan would take long or not fit."""

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self.scoping, self._place = Scoping(bench), bench.place
        self.label = paragraph()
        self.buttons = {
            scope: button(
                scope.value, _TIPS[scope], bench.solving.activity.guarded(partial(self.scoping.choose, scope))
            )
            for scope in Scope
        }
        column(self.label, row(*self.buttons.values(), stretch=(1, 1, 1, 1)), spacing=3, within=self)
        self.scoping.changed.connect(self._follow)
        bench.place.changed.connect(self._follow)
        self.hide()

    def _follow(self) -> None:
        self.label.setText(self.scoping.text)
        self.buttons[Scope.WHOLE].setEnabled(self.scoping.scope is not Scope.WHOLE)
        for scope in (Scope.REGION, Scope.SLICE):
            self.buttons[scope].setEnabled(self.scoping.overview is not None)
        self.setVisible(self.scoping.is_offered and self._place.value in ("Prepare", "Reconstruct", "Queue"))
