"""The fields for the noise of a simulation."""

from typing import Any

from ...settings import ScanSettings
from ..model.numbers import format_number
from ..parts.declared import DeclaredFields
from ..parts.numbers import NumberField
from ..parts.panel import Form


class PercentField(NumberField):
    """A share, typed in percent."""

    @property
    def value(self) -> Any:
        return super().value / 100

    @value.setter
    def value(self, share: float) -> None:
        self.enter(format_number(round(100 * share, 12)))


class SimulationFields(DeclaredFields):
    def __init__(self, **special: Any) -> None:
        super().__init__(ScanSettings, level=PercentField("The noise level", 0.02), **special)

    def add_noise(self, form: Form, advanced: Form) -> None:
        def show_relevant() -> None:
            form.show_row(self.level, self.noise.value == "gaussian")
            form.show_row(self.photons, self.noise.value == "poisson")

        self.add(form, "noise")
        self.add(form, "level", label="Level (%)")
        self.add(advanced, "seed")
        self.add_group(form, "Noise")
        self.noise.changed.connect(show_relevant)
        show_relevant()
