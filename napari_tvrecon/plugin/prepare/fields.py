"""The fields of a preparation: the three that matter most, and a fold for each group of the rest."""

from functools import partial

from ...settings import PrepareSettings
from ..model.values import Draft
from ..parts.declared import DeclaredFields, show_found
from ..parts.fields import Binding
from ..parts.panel import Fold, Form, row
from .inputs import AnglesField, CenterField, StrengthField


class PrepareFields(DeclaredFields):
    def __init__(self, form: Form, settings: Draft[PrepareSettings]) -> None:
        sliders = {"center": CenterField(), "hardening": StrengthField("The hardening")}
        super().__init__(PrepareSettings, angles=AnglesField(), **sliders, align=None, shifts=None)
        self._settings = settings
        self.add(form, "angles", self.angles.browse, stretch=(1, 0))
        for name in sliders:
            self.add(form, name)

    def add_folds(self, form: Form) -> None:
        self.folds = {setting.group: Fold(setting.group) for setting in self.declared.values()}
        form.add_wide(row(*self.folds.values()))
        pairs = {"air": ("I₀", self.i0), "use_flats": (self.photon_weights,)}
        for group, fold in self.folds.items():
            self.add_group(fold.form, group, **pairs)
            form.add_wide(fold.form)
            fold.toggled.connect(partial(self._close_other_folds, fold))
        self._binding = Binding(self._settings, self.made)

    def point_at(self, setting: str) -> None:
        self._binding.point_at(setting, list(self.folds.values()))

    def show_detected(self, resolved: PrepareSettings) -> None:
        for name, field in self.made.items():
            setting = self.declared[name]
            if hasattr(field, "slider") or (setting.default is None and setting.unset == "auto"):
                show_found(field, getattr(resolved, name))
        for field in (self.center_row, self.pad_ends):
            self.folds["Geometry"].form.show_row(field, resolved.beam == "cone")
        for field in (self.air, self.i0):
            field.setEnabled(resolved.values != "line-integrals")

    def _close_other_folds(self, fold: Fold, opened: bool) -> None:
        for other in self.folds.values():
            if opened and other is not fold:
                other.setChecked(False)
