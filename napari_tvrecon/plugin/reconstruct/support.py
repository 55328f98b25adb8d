"""The field that says where the object may be."""

from pathlib import Path
from typing import Any

from napari.layers import Layer
from qtpy.QtWidgets import QFileDialog

from ...scan.priors import is_file
from ..model.bench import Bench
from ..parts.choices import Dropdown
from ..parts.panel import watch

_DRAW, _BROWSE = object(), object()
# The title and tooltip of each entry that is always there.
_FOUND = {
    None: ("Anywhere", "The object may fill the volume."),
    "disc": ("A fitted disc", "A disc or cylinder, fitted to the edges of the shadow."),
    "auto": ("What is not air", "All that no view shows to be air."),
}
_ACTIONS = {
    _DRAW: ("Draw it…", "Add a Shapes layer, and draw around the object."),
    _BROWSE: ("Mask file…", "An image or a volume that is positive where the object may be."),
}
_MASKS = "Masks (*.tif *.tiff *.png *.npy *.mrc);;All files (*)"


class SupportField(Dropdown):
    """It also lists the layers that can be drawn in. While one is followed, the value is its mask's file."""

    def __init__(self, bench: Bench) -> None:
        super().__init__({})
        self._bench, self._drawn = bench, bench.drawn_support
        self._value: str | None = None
        self.activated.connect(self._on_picked)
        watch(self._fill, bench.session.layers_changed, self._drawn.changed)

    @property
    def value(self) -> str | None:
        return self._value

    @value.setter
    def value(self, support: str | None) -> None:
        self._value = support
        self._fill()
        self.changed.emit()

    def _fill(self) -> None:
        entries: dict[Any, tuple[str, str]] = dict(_FOUND)
        chosen = self._value if self._drawn.layer is None else self._drawn.layer
        if isinstance(chosen, str) and chosen not in entries:
            entries[chosen] = Path(chosen).name if is_file(chosen) else chosen, chosen
        entries |= {layer: (f"Layer: {layer.name}", "Follows as you draw.") for layer in self._drawn.options}
        self.offer(entries | _ACTIONS, chosen if chosen in entries else None)

    def _on_picked(self, index: int) -> None:
        entry = self.entries[index]
        with self._bench.solving.activity.reporting():
            if entry is _DRAW:
                self._drawn.draw()
            elif isinstance(entry, Layer):
                self._drawn.follow(entry)
            elif entry is not _BROWSE:
                self._drawn.let_go()
                self.value = entry
            elif path := QFileDialog.getOpenFileName(self, "Open a mask", "", _MASKS)[0]:
                self.value = path
        self._fill()
