"""The fields that fill in a SolveSettings."""

from qtpy.QtWidgets import QWidget

from ...inverse.solvers import SOLVERS
from ...settings import BY_NAME, SolveChoices
from ..model.bench import Bench
from ..model.numbers import rounded
from ..parts.choices import Dropdown, described
from ..parts.declared import DeclaredFields
from ..parts.fields import DECADES, NumberField
from ..parts.panel import Form, explain, paragraph, watch
from .support import SupportField

_WIDEST = "auto 8.88e-88"
# Each fits on one line below its field.
_WHAT_IT_DOES = {
    "solver": "How the volume is found. They differ only in speed.",
    "alpha": "More removes noise and streaks, then detail.",
    "tau": "A larger step between voxels stays an edge.",
    "tol": "The run ends when the gradient falls to this.",
}


class SettingsFields(DeclaredFields):
    """The solver and the problem go into the main form, and the rest into the advanced one."""

    def __init__(self, bench: Bench, form: Form, advanced: Form, below_alpha: QWidget) -> None:
        self._solving = bench.solving
        super().__init__(
            self._solving.settings,
            SolveChoices,
            **{name: NumberField(BY_NAME[name], DECADES, _WIDEST) for name in ("alpha", "tau", "tol")},
            upper=NumberField(BY_NAME["upper"]),
            support=SupportField(bench),
            solver=Dropdown(described(SOLVERS)),
        )
        explain(self.upper.auto, "Take the densest material, as found from the data, for the upper bound.")
        for name, line in _WHAT_IT_DOES.items():
            self.add(form, name)
            form.add_wide(paragraph(line, "hint"))
            if name == "alpha":
                form.add("", below_alpha, "")
        self.add(form, "lower", "to", self.upper, label="Bounds", stretch=(2, 0, 5))
        self.lower.setClearButtonEnabled(False)  # it would hide half of the number
        self.add_group(form, "Problem")
        self.add_group(advanced, "Solving")
        self.show_if("solver", ("nesterov", "upn"), "mu", "lipschitz")
        watch(self._show_derived, self._solving.changed)

    def _show_derived(self) -> None:
        """Show what the empty fields stand for."""
        run, guess = self._solving.run, self._solving.guess
        if run is None or run.frame is None:
            self.alpha.show_found(guess and guess.alpha, is_rough=True)
            self.tau.show_found(guess and rounded(guess.tau or 0))
            self.upper.show_found(None)
            return
        leg = run.frame.leg
        for name in ("alpha", "tau"):
            if getattr(leg.requested, name) in (None, "quick"):
                self.made[name].show_found(rounded(getattr(leg.settings, name)))
        if not run.active and self.draft["tol"] is None:
            self.tol.show_found(run.frame.state.gradient_map_norm, is_rough=True)
        self.upper.show_found(leg.settings.upper if leg.requested.upper == "auto" else None)
