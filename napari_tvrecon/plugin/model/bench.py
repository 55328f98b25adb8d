"""All the models of one viewer, and the page that the user is on."""

from napari.components import ViewerModel
from napari.layers import Layer
from psygnal import Signal

from ...common.memory import TooLargeError
from ..layers import source_of
from .data.choice import DataChoice
from .opening.opening import Opening
from .preparing import Preparing
from .run import Run
from .saving.saving import Saving
from .scan_layers import scan_source_of
from .session import Session
from .solving import Solving
from .tasks import EventLoop
from .tuning.drawn_support import DrawnSupport
from .tuning.live import Live
from .tuning.suggest import Suggesting
from .values import Value

# The user's steps in their order, and the pages of each.
STEPS = {
    "Data": ("Open", "Phantom", "Projections", "Blur"),
    "Prepare": ("Prepare",),
    "Reconstruct": ("Reconstruct", "Sweep", "Compare", "Series", "Slabs"),
    "Look": ("Look",),
    "Save": ("Save", "Queue"),
}


class Bench:
    pointed = Signal(str)  # at the name of a setting, whose field is to come into view

    def __init__(self, viewer: ViewerModel, loop: EventLoop) -> None:
        session = self.session = Session(viewer, loop)
        data = self.data = DataChoice(session)
        self.preparing = Preparing(session, data)
        solving = self.solving = Solving(session, data)
        self.opening = Opening(solving)
        self.live = Live(solving)
        self.suggesting = Suggesting(solving)
        self.drawn_support = DrawnSupport(solving)
        self.saving = Saving(solving)
        self.place = Value("Open")  # the page in front
        self._answered: Exception | None = None
        session.layer_added.connect(self._lead_on)
        session.run_changed.connect(self._offer_slabs)
        solving.started.connect(self._on_started)
        self.preparing.changed.connect(solving.follow_defaults)
        data.choose(viewer.layers.selection.active)
        if data.layer is not None:
            self._lead_on(data.layer)

    def knows(self, setting: str) -> bool:
        return setting in self.solving.settings or setting in self.preparing.settings

    def point_to(self, setting: str) -> None:
        """Lead to the field of a setting."""
        self.place.value = "Reconstruct" if setting in self.solving.settings else "Prepare"
        self.pointed.emit(setting)

    def _lead_on(self, layer: Layer) -> None:
        """New data turns to the step that it needs next."""
        if scan_source_of(layer) is not None:
            self.place.value = "Prepare"
        elif self.place.value == "Compare":
            return  # it makes the paper's data for itself
        elif source_of(layer) is not None or (self.place.value == "Open" and layer in self.data.options):
            self.place.value = "Reconstruct"

    def _on_started(self) -> None:
        if self.place.value == "Prepare" and not self.solving.live.value:
            self.place.value = "Reconstruct"

    def _offer_slabs(self, run: Run) -> None:
        is_new = isinstance(run.error, TooLargeError) and run.error is not self._answered
        if is_new and run is self.solving.run:
            self._answered = run.error
            self.place.value = "Slabs"
