"""The fields that fill in a SolveSettings."""

from typing import Any

from qtpy.QtWidgets import QWidget

from ...inverse.solvers import SOLVERS
from ...settings import SolveChoices
from ..model.bench import Bench
from ..parts.choices import Dropdown, described
from ..parts.declared import DeclaredFields
from ..parts.fields import Binding
from ..parts.numbers import FindableField, LogField
from ..parts.panel import Form, explain, watch
from .support import SupportField

_TAKE_CURVATURES = ("nesterov", "upn")


class UpperField(FindableField):
    def __init__(self) -> None:
        super().__init__("The upper bound", empty="none")
        explain(self.auto, "Take the densest material, as estimated from the data, for the upper bound.")

    def show_found(self, upper: Any) -> None:
        self.text.setPlaceholderText("none" if upper is None else f"{upper:.3g}")


class SettingsFields(DeclaredFields):
    """Those of the problem go into the main form, and those of its solving into the advanced one."""

    def __init__(self, bench: Bench, form: Form, advanced: Form, below_alpha: QWidget) -> None:
        super().__init__(
            SolveChoices,
            alpha=LogField("α", words=["quick"]),
            tau=LogField("τ"),
            tol=LogField("ε"),
            upper=UpperField(),
            support=SupportField(bench),
            solver=Dropdown(described(SOLVERS)),
        )
        self._solving, self._advanced = bench.solving, advanced
        self.add(form, "alpha")
        form.add("", below_alpha, "")
        self.add(form, "tau")
        self.add(form, "tol")
        self.add(form, "lower", "to", self.upper, label="Bounds", stretch=(2, 0, 5))
        self.lower.setClearButtonEnabled(False)  # it would hide half of the number
        self.add_group(form, "Problem")
        self.add_group(advanced, "Solving")
        self.binding = Binding(self._solving.settings, self.made)
        watch(self._on_solver, self.solver.changed)
        watch(self._show_derived, self._solving.changed)

    def _show_derived(self) -> None:
        """Show what the empty fields stand for."""
        run, guess = self._solving.run, self._solving.guess
        leg = run.frame.leg if run is not None and run.frame is not None else None
        for name in ("alpha", "tau"):
            if leg is None:
                getattr(self, name).show_derived(guess and getattr(guess, name), is_rough=name == "alpha")
            elif getattr(leg.requested, name) in (None, "quick"):
                getattr(self, name).show_derived(getattr(leg.settings, name))
        if (
            run is not None
            and run.frame is not None
            and not run.active
            and self._solving.settings["tol"] is None
        ):
            self.tol.show_derived(run.frame.state.gradient_map_norm, is_rough=True)
        self.upper.show_found(
            leg.settings.upper if leg is not None and leg.requested.upper == "auto" else None
        )

    def _on_solver(self) -> None:
        for field in (self.mu, self.lipschitz):
            self._advanced.show_row(field, self.solver.value in _TAKE_CURVATURES)
