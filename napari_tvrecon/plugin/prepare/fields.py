"""One field for each of the settings of a preparation."""

from dataclasses import asdict
from itertools import permutations
from typing import Any

from magicgui.widgets import CheckBox, SpinBox
from qtpy.QtCore import QObject, Qt, Signal
from superqt import QLabeledSlider

from ...io.units import METRES
from ...prepare import PrepareSettings
from ...prepare.views import axis_names
from ..parts.choices import choice
from ..parts.numbers import NumberField
from ..parts.panel import Fold, Form, explain, row
from .inputs import AnglesField, CenterField, SpanField, auto_choice, show_detected

_VALUES = {"counts": "counts", "transmission": "transmission", "line-integrals": "line integrals"}
_AXES = {"".join(order): axis_names("".join(order)) for order in permutations("vrc")}
_DETECTED = (
    *("axes", "values", "i0", "beam", "center", "center_row", "pixel_size", "pixel_height"),
    *("source_origin", "source_detector", "unit", "voxel_size", "pad", "pad_ends"),
)


class PrepareFields(QObject):
    """The fields are attributes with the names of the settings."""

    changed = Signal()

    def __init__(self, form: Form) -> None:
        super().__init__()
        self.angles, self.angle_unit = AnglesField(), auto_choice({"deg": "deg", "rad": "rad"})
        form.add(
            "Angles",
            row(self.angles, self.angles.browse, self.angle_unit, stretch=(5, 0, 4)),
            "A range such as 0:180, with both ends included, or a file with one angle per view.",
        )
        self.center = form.add(
            "Centre",
            CenterField(),
            "The column of the rotation axis. If edges look doubled or grow arcs, slide until they meet.",
        )
        self.preview_row = form.add(
            "Preview row",
            QLabeledSlider(Qt.Orientation.Horizontal),
            "The detector row whose slice the preview shows.",
        )
        self.folds = [Fold(title) for title in ("Correction", "Crop, bin", "Geometry")]
        form.add_wide(row(*self.folds))
        for fold, fill in zip(self.folds, (self._correction, self._selection, self._geometry), strict=True):
            fill(fold.form)
            form.add_wide(fold.form)
            fold.toggled.connect(self._close_other_folds)
        for field in self._fields().values():
            field.changed.connect(self._announce)
        self.value = PrepareSettings()

    @property
    def value(self) -> PrepareSettings:
        return PrepareSettings(**{name: field.value for name, field in self._fields().items()})

    @value.setter
    def value(self, settings: PrepareSettings) -> None:
        """Setting all at once announces nothing."""
        self.blockSignals(True)
        for name, field in self._fields().items():
            field.value = getattr(settings, name)
        self.blockSignals(False)

    def show_detected(self, resolved: PrepareSettings) -> None:
        self.preview_row.setEnabled(resolved.rows is not None)
        for name in _DETECTED:
            show_detected(getattr(self, name), getattr(resolved, name))
        for field in (self.center_row, self.pad_ends):
            self.folds[2].form.show_row(field, resolved.beam == "cone")
        for field in (self.air, self.i0):
            field.setEnabled(resolved.values != "line-integrals")

    def _fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in asdict(PrepareSettings())}

    def _announce(self) -> None:
        self.changed.emit()

    def _close_other_folds(self, opened: bool) -> None:
        for fold in self.folds:
            if opened and fold is not self.sender():
                fold.setChecked(False)

    def _correction(self, form: Form) -> None:
        self.axes = form.add("Axis order", auto_choice(_AXES), "What the axes of the stored array count.")
        self.values = form.add(
            "Values",
            auto_choice(_VALUES),
            "Counts and transmission are bright in air and get −log. Line integrals are used as they are.",
        )
        self.air, self.i0 = SpanField("Air", "columns"), NumberField("I₀", empty="auto")
        form.add(
            "Air",
            row(self.air, "I₀", self.i0),
            "Columns that see only air, such as 0:30, or what air reads after any flat correction.",
        )
        self.rings = form.add(
            "Ring filter",
            SpinBox(value=0, min=0, max=999, step=5),
            "The filter's width in pixels, at least twice that of the rings. Try 10; 0 is off.",
        )
        self.use_flats, self.photon_weights = (
            CheckBox(text="Flats and darks"),
            CheckBox(text="Photon weights"),
        )
        explain(self.use_flats, "Correct counts with the scan's flats and darks, if it has any.")
        explain(
            self.photon_weights, "Trust rays less the fewer photons they carry. Helps beside dense parts."
        )
        form.add_wide(row(self.use_flats, self.photon_weights))

    def _selection(self, form: Form) -> None:
        self.rows = form.add("Rows", SpanField("Rows", "all"), "Such as 10:20, which is rows 10 to 19.")
        self.columns = form.add("Columns", SpanField("Columns", "all"), "Such as 100:500.")
        self.bin = form.add("Bin", SpinBox(value=1, min=1, max=999), "Average N × N pixels. Much faster.")
        self.every = form.add("Every Nth view", SpinBox(value=1, min=1, max=99_999), "1 uses all the views.")

    def _geometry(self, form: Form) -> None:
        def number(label: str, tooltip: str) -> NumberField:
            return form.add(label, NumberField(label, empty="auto"), tooltip)

        beams = {beam: beam for beam in ("parallel", "fan", "cone")}
        self.beam = form.add("Beam", auto_choice(beams), "A fan has one row. A fan or cone needs distances.")
        self.source_origin = number("Source to axis", "From the source to the rotation axis.")
        self.source_detector = number("Source to detector", "From the source to the detector.")
        self.pixel_size = number("Pixel size", "The width of a detector pixel, before binning.")
        self.unit = form.add("Unit", auto_choice({unit: unit for unit in METRES}), "Of all these lengths.")
        self.reverse = form.add(
            "Turning",
            choice({False: "with the angles", True: "against the angles"}),
            "The wrong direction mirrors a parallel scan, and blurs a fan or cone.",
        )
        self.pad = number(
            "Padding", "Grid added on each side, as a share of the width, for objects wider than the view."
        )
        self.voxel_size = number("Voxel size", "By default the binned pixel size over the magnification.")
        self.pixel_height = number("Pixel height", "Only for pixels that are not square.")
        self.center_row = number("Source row", "The detector row that is level with the source.")
        self.pad_ends = form.add(
            "End slices",
            auto_choice({True: "added", False: "none"}),
            "Extra slices for an object that goes on past the first or last row.",
        )
