"""The page with the settings of the solve."""

from magicgui.widgets import CheckBox

from ..model.bench import Bench
from ..model.numbers import format_number, rounded
from ..parts.checklist import Checklist
from ..parts.choices import Dropdown
from ..parts.fields import Binding, tie
from ..parts.image_fields import ImageFields
from ..parts.numbers import NumberField
from ..parts.panel import Fold, Panel, button, explain, row, watch
from .fields import SettingsFields

_METHODS = {
    False: ("Held-back data", "Hold some of the data back, and take the α that predicts it best."),
    True: (
        "The noise level",
        "The discrepancy principle: the α that leaves a residual as large as the noise.",
    ),
}


class ReconstructPage(Panel):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.advanced = Fold("Advanced")
        form, more = self.form, self.advanced.form
        self.image_fields = ImageFields(self.session, bench.data.model, form, more)
        self.live = tie(bench.live.on, CheckBox(text="Live"))
        explain(
            self.live,
            "Follow the settings as you change them, carrying on from the present volume. "
            "A large scan is tuned on a few slices around the one in view.",
        )
        self.suggest_button = button(
            "Suggest α",
            "Try a series of values and fill in the best. It needs no true volume. "
            "A large scan is tried on a few slices around the one in view.",
            bench.solving.activity.guarded(bench.suggesting.start),
        )
        self.fields = SettingsFields(bench, form, more, row(self.live, self.suggest_button, stretch=(1, 0)))
        self.suggest_button.setFixedWidth(self.fields.alpha.text.width())
        self.from_noise = more.add("Suggest α from", Dropdown(_METHODS), "What Suggest α goes by.")
        self.noise = more.add(
            "Noise σ",
            NumberField("The noise level", empty="unknown"),
            "The root-mean-square noise of one value of the data, after any correction and logarithm.",
        )
        self._method = Binding(bench.suggesting.method, {"from_noise": self.from_noise, "noise": self.noise})
        self.every_iteration = tie(bench.solving.every_iteration, CheckBox(text="Show every iteration"))
        explain(self.every_iteration, "Make the solver wait until each iteration has been drawn. Slower.")
        more.add_wide(self.every_iteration)
        self.checklist = Checklist(bench)
        form.add_wide(self.advanced, more, self.checklist)

        bench.pointed.connect(lambda setting: self.fields.binding.point_at(setting, [self.advanced]))
        watch(self._on_data, bench.data.changed, bench.suggesting.method.changed)
        watch(self._on_run, bench.solving.changed)

    def _on_data(self) -> None:
        data, known = self.bench.data, self.bench.suggesting.known_noise
        self.image_fields.show_for(data.layer if data.is_image else None)
        self.noise.setPlaceholderText(
            f"{format_number(rounded(known))}, as simulated" if known else "unknown"
        )
        self.advanced.form.show_row(self.noise, self.bench.suggesting.method["from_noise"])

    def _on_run(self) -> None:
        self.suggest_button.setEnabled(
            self.bench.data.source is not None and not self.bench.solving.activity.busy
        )
        self.checklist.show_notes(self.bench.solving.notes)
