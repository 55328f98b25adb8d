"""The fields that fill in a SolveSettings."""

from typing import Any

from magicgui.widgets import SpinBox
from qtpy.QtWidgets import QWidget

from ...inverse.solvers import SOLVERS
from ..model.bench import Bench
from ..parts.choices import choice, described_choice
from ..parts.fields import Binding
from ..parts.numbers import FindableField, LogField, NumberField
from ..parts.panel import Form, explain, row
from .support import SupportField

_TAKE_CURVATURES = ("nesterov", "upn")


class UpperField(FindableField):
    def __init__(self) -> None:
        super().__init__("The upper bound", empty="none")
        explain(self.auto, "Take the densest material, as estimated from the data, for the upper bound.")

    def show_found(self, upper: Any) -> None:
        self.text.setPlaceholderText("none" if upper is None else f"{upper:.3g}")


class SettingsFields:
    """Adds a field for each setting, under the setting's name, to a main and an advanced form."""

    def __init__(self, bench: Bench, form: Form, advanced: Form, below_alpha: QWidget) -> None:
        self._solving, self._advanced = bench.solving, advanced
        self.alpha = form.add(
            "Smoothing α",
            LogField("α", words=["quick"]),
            "The setting that matters most. Raise it if the result is noisy or streaked; lower it if fine "
            "detail is lost. Empty takes the value that best predicts held-back data; type quick to guess.",
        )
        form.add("", below_alpha, "")
        self.tau = form.add(
            "Edge size τ",
            LogField("τ"),
            "A step between neighbouring voxels counts as an edge if it is larger than this. Smaller gives "
            "flatter regions and crisper edges; larger gives softer ramps. "
            "Empty takes a value from the data.",
        )
        self.tol = form.add(
            "Tolerance ε",
            LogField("ε"),
            "The run ends when the gradient ‖G‖ falls to this. Smaller is more exact and takes longer. "
            "Empty ends it when the measured part of the volume has settled.",
        )
        self.lower = NumberField("The lower bound", empty="none")
        self.lower.setClearButtonEnabled(False)  # it would hide half of the number
        self.upper = UpperField()
        form.add(
            "Bounds",
            row(self.lower, "to", self.upper, stretch=(2, 0, 5)),
            "The least and greatest value that a voxel may take. Attenuation is never negative, so 0 is a "
            "good lower bound.",
        )
        self.support = form.add(
            "Support",
            SupportField(bench),
            "Where the object may be. Outside of it the volume is zero, which helps most on a short arc.",
        )
        self.solver = advanced.add(
            "Solver",
            described_choice(SOLVERS),
            "All solvers reach the same volume. They differ in how fast they get there.",
        )
        self.max_iter = advanced.add(
            "Iteration limit",
            SpinBox(value=1, min=1, max=10**9, step=100),
            "The run ends after this many iterations, even if it has not reached the tolerance.",
        )
        self.max_iter.native.setKeyboardTracking(False)
        self.boundary = advanced.add(
            "Boundary",
            choice({"neumann": "Free (Neumann)", "periodic": "Periodic"}),
            "Whether opposite faces of the volume count as neighbours when it is smoothed.",
        )
        self.mu = advanced.add(
            "Curvature μ",
            NumberField("μ", empty="0"),
            "The least curvature of the objective, if you know it.",
        )
        self.lipschitz = advanced.add(
            "Curvature L",
            NumberField("L", empty="auto"),
            "The greatest curvature of the objective. Steps are 1/L long, so too small a value diverges.",
        )
        settings = self._solving.settings
        self.binding = Binding(
            settings, {name: field for name, field in vars(self).items() if name in settings}
        )
        self.solver.changed.connect(self._on_solver)
        self._solving.changed.connect(self._show_derived)
        self._on_solver()
        self._show_derived()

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
