"""The page with the settings of the solve."""

from ..model.bench import Bench
from ..model.numbers import format_number, rounded
from ..model.tuning.suggest import Method
from ..parts.checklist import Checklist
from ..parts.declared import DeclaredFields, tick_for
from ..parts.image_fields import ImageFields
from ..parts.panel import Fold, Panel, button, row, watch
from .fields import SettingsFields


class ReconstructPage(Panel):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.advanced = Fold("Advanced")
        form, more = self.form, self.advanced.form
        self.image_fields = ImageFields(self.session, bench.data.model, form, more)
        self.live = tick_for(
            bench.solving.live,
            "Live",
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
        self.method = DeclaredFields(bench.suggesting.method, Method)
        self.method.add_group(more, "Suggest α")
        self.method.show_if("by", ("noise",), "noise")
        slower = "Make the solver wait until each iteration has been drawn. Slower."
        more.add_wide(tick_for(bench.solving.every_iteration, "Show every iteration", slower))
        self.checklist = Checklist(bench)
        form.add_wide(self.advanced, more, self.checklist)

        bench.pointed.connect(self.fields.point_at)
        watch(self._on_data, bench.data.changed)
        watch(self._on_run, bench.solving.changed)

    def _on_data(self) -> None:
        data, known = self.bench.data, self.bench.suggesting.known_noise
        self.image_fields.show_for(data.layer if data.is_image else None)
        self.method.noise.setPlaceholderText(
            f"{format_number(rounded(known))}, as simulated" if known else "unknown"
        )

    def _on_run(self) -> None:
        self.suggest_button.setEnabled(
            self.bench.data.source is not None and not self.bench.solving.activity.busy
        )
        self.checklist.show_notes(self.bench.solving.notes)
