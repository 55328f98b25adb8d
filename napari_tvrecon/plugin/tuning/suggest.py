"""The Suggest α button of the Reconstruct dock."""

from collections.abc import Generator
from typing import TYPE_CHECKING

from qtpy.QtCore import QObject

from ...settings import SolveSettings
from ...tuning.progress import Progress
from ...tuning.size import slices_to_try
from ...tuning.suggest import Suggestion, search
from ..parts.choices import choice
from ..parts.numbers import NumberField, format_number, rounded
from ..source import DataSource, slices_around
from .job import JobButton

if TYPE_CHECKING:
    from ..widgets.reconstruct import ReconstructWidget


class SuggestButton(QObject):
    """Fills in the panel's field for α. Its choices are under Advanced."""

    def __init__(self, panel: "ReconstructWidget") -> None:
        super().__init__()
        self._panel = panel
        self.job = JobButton(
            panel.session.tasks,
            panel.status,
            "Suggest α",
            "Try a series of values and fill in the best. It needs no true volume. "
            "A large scan is tried on a few slices around the one in view.",
            self._begin,
        )
        self.method = choice(
            {"validation": "Held-back data", "noise": "The noise level"},
            {
                "validation": "Hold some of the data back, and take the α that predicts it best.",
                "noise": "The discrepancy principle: the α that leaves a residual as large as the noise.",
            },
        )
        self.noise = NumberField("The noise level", empty="unknown")
        self.job.button.setFixedWidth(panel.fields.alpha.text.width())
        panel.fields.solver_row.layout().addWidget(self.job.button)
        panel.advanced.form.add("Suggest α from", self.method, "What Suggest α goes by.")
        panel.advanced.form.add(
            "Noise σ",
            self.noise,
            "The root-mean-square noise of one value of the data, after any correction and logarithm.",
        )
        self.method.changed.connect(self._update)
        panel.source_changed.connect(self._on_source)
        self._on_source()

    def _on_source(self) -> None:
        self.job.stop()
        self.noise.value = None
        self._update()

    def _update(self) -> None:
        known = self._known_noise()
        self.noise.setPlaceholderText(
            f"{format_number(rounded(known))}, as simulated" if known else "unknown"
        )
        self._panel.advanced.form.show_row(self.noise, self.method.value == "noise")
        self.job.button.setEnabled(self._panel.source is not None)

    def _known_noise(self) -> float | None:
        source = self._panel.source
        return source.ready.noise_sigma if source and source.ready else None

    def _begin(self) -> None:
        source, settings, sigma = self._panel.chosen_source(), self._panel.fields.value, None
        if self.method.value == "noise":
            sigma = self._known_noise() if self.noise.value is None else self.noise.value
            if not sigma:
                raise ValueError(
                    "The noise level is not known. Type it in under Advanced, or use held-back data."
                )
        height = self._panel.live.height_in_view()
        self.job.start(
            lambda: _search(source, height, settings, sigma), self._adopt, "Stopped. α is as it was."
        )

    def _adopt(self, suggestion: Suggestion) -> None:
        self._panel.fields.alpha.value = suggestion.alpha
        next_step = "" if self._panel.live.switch.value else "Press Reconstruct to use it."
        self._panel.status.setText(
            f"Suggested α = {format_number(suggestion.alpha)}. {suggestion.caveat or next_step}"
        )


def part_to_try(source: DataSource, height: float | None) -> DataSource:
    return slices_around(source, height, slices_to_try(source.volume_shape()))


def _search(
    source: DataSource, height: float | None, settings: SolveSettings, sigma: float | None
) -> Generator[Progress, None, Suggestion]:
    return (yield from search(settings.problem(part_to_try(source, height).load()), sigma))
