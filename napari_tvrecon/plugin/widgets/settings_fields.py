"""The fields that fill in a SolveSettings."""

from magicgui.widgets import SpinBox
from qtpy.QtCore import QObject, Signal

from ...settings import SolveSettings
from ...solvers import SOLVERS
from ..parts.choices import choice, described_choice
from ..parts.numbers import LogField, NumberField, rounded
from ..parts.panel import Form, explain, row


class SettingsFields(QObject):
    """Adds a field for each setting, under the setting's name, to a main and an advanced form."""

    changed = Signal()

    def __init__(self, form: Form, advanced: Form) -> None:
        super().__init__()
        self._advanced = advanced
        self.solver = described_choice(SOLVERS)
        about_solvers = "All solvers reach the same volume. They differ in how fast they get there."
        explain(self.solver, about_solvers)
        self.solver_row = form.add("Solver", row(self.solver), about_solvers)
        self.alpha = form.add(
            "Smoothing α",
            LogField("α"),
            "The setting that matters most. Raise it if the result is noisy or streaked; lower it if fine "
            "detail is lost. Empty takes a value from the data.",
        )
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
            "Empty takes a value from the data.",
        )
        self.lower = NumberField("The lower bound", empty="no limit")
        self.upper = NumberField("The upper bound", empty="no limit")
        form.add(
            "Bounds",
            row(self.lower, "to", self.upper),
            "The least and greatest value that a voxel may take. Attenuation is never negative, so 0 is a "
            "good lower bound.",
        )
        self.max_iter = form.add(
            "Iteration limit",
            SpinBox(value=1, min=1, max=10**9, step=100),
            "The run ends after this many iterations, even if it has not reached the tolerance.",
        )
        self.max_iter.native.setKeyboardTracking(False)
        self.boundary = advanced.add(
            "Boundary",
            choice({"neumann": "Free (Neumann)", "periodic": "Wrap around (periodic)"}),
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
        self._fields = {name: getattr(self, name) for name in SolveSettings.__dataclass_fields__}
        for field in self._fields.values():
            field.changed.connect(self._on_changed)
        self.value = SolveSettings()

    @property
    def value(self) -> SolveSettings:
        """Raises a ValueError if a field holds no number. Setting it does not signal `changed`."""
        unused = () if self.solver.value == "nesterov" else ("mu", "lipschitz")
        return SolveSettings(
            **{name: field.value for name, field in self._fields.items() if name not in unused}
        )

    @value.setter
    def value(self, settings: SolveSettings) -> None:
        self.blockSignals(True)
        for name, field in self._fields.items():
            field.value = getattr(settings, name)
        self._on_changed()
        self.blockSignals(False)

    def show_derived(self, requested: SolveSettings, resolved: SolveSettings) -> None:
        """Show the values that were derived for the fields which `requested` left open."""
        for name in ("alpha", "tau", "tol"):
            if getattr(requested, name) is None:
                self._fields[name].show_derived(getattr(resolved, name))

    def pin(self, resolved: SolveSettings, *names: str) -> None:
        """Write the derived values, as shown, into those of these fields that are empty."""
        for name in names:
            if self._fields[name].value is None:
                self._fields[name].value = rounded(getattr(resolved, name))

    def _on_changed(self) -> None:
        for field in (self.mu, self.lipschitz):
            self._advanced.show_row(field, self.solver.value == "nesterov")
        self.changed.emit()
