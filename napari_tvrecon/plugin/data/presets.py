"""The row that fills a form in with one of the paper's test problems."""

from collections.abc import Callable
from typing import Any

from ...job.presets import PRESETS
from ..parts.choices import Dropdown
from ..parts.panel import Form


class PresetChoice:
    """Reads Custom again as soon as a watched field is edited."""

    def __init__(self, form: Form, fill_in: Callable[[Any], object]) -> None:
        labels = {name: f"{name}: the paper's {preset.scan.views} views" for name, preset in PRESETS.items()}
        self.box = form.add(
            "Preset", Dropdown({"": "Custom", **labels}), "The test problems of Jensen et al."
        )
        self._fill_in = fill_in
        self._filling = False
        self.box.changed.connect(self._on_picked)

    @property
    def preset(self) -> Any:
        return PRESETS.get(self.box.value)

    def watch(self, *fields: Any) -> None:
        for field in fields:
            field.changed.connect(self._on_edited)

    def _on_picked(self) -> None:
        if self.preset is not None:
            self._filling = True
            self._fill_in(self.preset)
            self._filling = False

    def _on_edited(self) -> None:
        if not self._filling:
            self.box.value = ""
