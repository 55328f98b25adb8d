"""The fields of a preparation: the three that matter most, and a fold for each group of the rest."""

from dataclasses import replace
from functools import partial
from typing import Any

from qtpy.QtWidgets import QFileDialog

from ...scan.prepare import Plan
from ...scan.prepare.description.from_file import rays_climb
from ...settings import BY_NAME, PrepareSettings
from ..model.values import Draft
from ..parts.declared import DeclaredFields
from ..parts.fields import NumberField, Scale, TextField
from ..parts.panel import Fold, Form, browse_button, row

_QUARTER_PIXELS = Scale(lambda column: 4 * column, lambda at: at / 4, page=4, reach=100)
_PERCENTS = Scale(lambda strength: 100 * strength, lambda at: at / 100 or None, 10, 1000, ends=(0, 100))
_ANGLE_FILES = "Angles (*.txt *.csv *.tsv *.tlt *.rawtlt *.dat *.npy);;All files (*)"
_VECTOR_FILES = "Vectors (*.geom *.txt *.csv *.npy);;All files (*)"


class AnglesField(TextField):
    """A range or the path of a file. A list that came from code is kept until something is typed."""

    _listed: tuple[float, ...] = ()

    def parse(self, text: str) -> Any:
        return self._listed if text == f"{len(self._listed)} angles" else text

    def format(self, angles: Any) -> str:
        self._listed = angles if isinstance(angles, tuple) else ()
        return f"{len(angles)} angles" if self._listed else angles

    def show_found(self, angles: object) -> None:
        """The page says where they come from."""

    def browse(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Open a list of angles", filter=_ANGLE_FILES)[0]:
            self.enter(path)


class PrepareFields(DeclaredFields):
    def __init__(self, form: Form, settings: Draft[PrepareSettings]) -> None:
        super().__init__(
            settings,
            PrepareSettings,
            angles=AnglesField(BY_NAME["angles"]),
            center=NumberField(BY_NAME["center"], _QUARTER_PIXELS, "auto 8888.888"),
            hardening=NumberField(BY_NAME["hardening"], _PERCENTS, "8.888"),
            align=None,
            refine=None,
            shifts=None,
            lit=None,
            photon=None,
        )
        browse = browse_button("Choose a text or CSV file of angles.", self.angles.browse)
        self.add(form, "angles", browse, stretch=(1, 0))
        self.add(form, "center")
        self.add(form, "hardening")

    def add_folds(self, form: Form) -> None:
        self.folds = {setting.group: Fold(setting.group) for setting in self.declared.values()}
        form.add_wide(row(*self.folds.values()))
        pairs: dict[str, Any] = {"air": ("I₀", self.i0), "use_flats": (self.photon_weights,)}
        pairs["vectors"] = (browse_button("Choose a file of ASTRA's vectors.", self._choose_vectors),)
        pairs["pixel_size"] = "×", self.pixel_height
        for group, fold in self.folds.items():
            self.add_group(fold.form, group, **pairs)
            form.add_wide(fold.form)
            fold.toggled.connect(partial(self._close_other_folds, fold))

    def show_detected(self, plan: Plan | None) -> None:
        found = replace(plan.settings, voxel_size=plan.voxel_size[-1]) if plan else PrepareSettings()
        self.center.slider.setEnabled(plan is not None)
        if plan is not None:
            self.center.scale = _QUARTER_PIXELS._replace(ends=(0, 4 * plan.columns[-1]))
        for name, field in self.made.items():
            is_detected = self.declared[name].default is None and self.declared[name].unset == "auto"
            if field is not None and (is_detected or field is self.hardening):
                field.show_found(getattr(found, name))
        Form.show_row(self.center_row, found.beam == "cone")
        Form.show_row(self.pad_ends, rays_climb(found))
        Form.show_row(self.portrait, found.vectors is not None)
        for field in (self.air, self.i0):
            field.setEnabled(found.values != "line-integrals")

    def _choose_vectors(self) -> None:
        if path := QFileDialog.getOpenFileName(self.vectors, "Open a list of vectors", filter=_VECTOR_FILES)[
            0
        ]:
            self.vectors.enter(path)

    def _close_other_folds(self, fold: Fold, opened: bool) -> None:
        for other in self.folds.values():
            if opened and other is not fold:
                other.setChecked(False)
