"""One field for each of the settings of a preparation."""

from functools import partial
from itertools import permutations

from magicgui.widgets import CheckBox, ComboBox, SpinBox

from ...common.units import METRES
from ...scan.prepare import PrepareSettings, axis_names
from ..model.values import Draft
from ..parts.fields import Binding
from ..parts.numbers import NumberField
from ..parts.panel import Fold, Form, explain, row
from .inputs import (
    AnglesField,
    CenterField,
    FramesField,
    SpanField,
    StrengthField,
    auto_choice,
    show_detected,
)

_VALUES = {"counts": "counts", "transmission": "transmission", "line-integrals": "line integrals"}
_AXES = {"".join(order): axis_names("".join(order)) for order in permutations("vrc")}
_DETECTED = (
    *("axes", "values", "i0", "beam", "center", "center_row", "pixel_size", "pixel_height"),
    *("source_origin", "source_detector", "unit", "voxel_size", "pad", "pad_ends"),
    *("reverse", "tilt", "hardening", "unsigned", "offset", "skip_views", "skip_flats", "skip_darks"),
    *("interpolate_flats", "zingers", "flicker", "signed"),
)


class PrepareFields:
    """The fields are attributes with the names of the settings. `add_folds` adds the rarer ones."""

    def __init__(self, form: Form, settings: Draft[PrepareSettings]) -> None:
        self._settings = settings
        self.angles = AnglesField()
        form.add(
            "Angles",
            row(self.angles, self.angles.browse, stretch=(1, 0)),
            "A range such as 0:180, with both ends included, or a file with one angle per view.",
        )
        self.center = form.add(
            "Centre",
            CenterField(),
            "The column of the rotation axis. If edges look doubled or grow arcs, slide until they meet.",
        )
        self.hardening = form.add(
            "Hardening",
            StrengthField("The hardening"),
            "Straightens beam hardening, which makes the rim of an even object brighter than its middle. "
            "Slide until the preview is flat, or tick Find.",
        )

    def add_folds(self, form: Form) -> None:
        fillers = {
            "Values": self._correction,
            "Mends": self._mends,
            "Crop": self._selection,
            "Geometry": self._geometry,
        }
        self.folds = [Fold(title) for title in fillers]
        form.add_wide(row(*self.folds))
        for fold, fill in zip(self.folds, fillers.values(), strict=True):
            fill(fold.form)
            form.add_wide(fold.form)
            fold.toggled.connect(partial(self._close_other_folds, fold))
        fields = {name: field for name, field in vars(self).items() if name in self._settings}
        self._binding = Binding(self._settings, fields)

    def point_at(self, setting: str) -> None:
        self._binding.point_at(setting, self.folds)

    def show_detected(self, resolved: PrepareSettings) -> None:
        for name in _DETECTED:
            show_detected(getattr(self, name), getattr(resolved, name))
        for field in (self.center_row, self.pad_ends):
            self.folds[-1].form.show_row(field, resolved.beam == "cone")
        for field in (self.air, self.i0):
            field.setEnabled(resolved.values != "line-integrals")

    def _close_other_folds(self, fold: Fold, opened: bool) -> None:
        for other in self.folds:
            if opened and other is not fold:
                other.setChecked(False)

    def _correction(self, form: Form) -> None:
        units = auto_choice({"deg": "degrees", "rad": "radians"})
        self.angle_unit = form.add("Angles in", units, "The unit of the angles.")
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
        self.use_flats, self.photon_weights = (
            CheckBox(text="Flats and darks"),
            CheckBox(text="Photon weights"),
        )
        explain(self.use_flats, "Correct counts with the scan's flats and darks, if it has any.")
        explain(
            self.photon_weights, "Trust rays less the fewer photons they carry. Helps beside dense parts."
        )
        form.add_wide(row(self.use_flats, self.photon_weights))

    def _mends(self, form: Form) -> None:
        def switch(label: str, on: str, off: str, tooltip: str) -> ComboBox:
            return form.add(label, auto_choice({True: on, False: off}), tooltip)

        def frames(label: str, tooltip: str) -> FramesField:
            return form.add(label, FramesField(label), f"{tooltip} Count from 0, as in 3, 17; or type none.")

        self.rings = form.add(
            "Ring filter",
            SpinBox(value=0, min=0, max=999, step=5),
            "The filter's width in pixels, at least twice that of the rings. Try 10; 0 is off.",
        )
        self.zingers = form.add(
            "Bright specks",
            NumberField("Zingers", empty="auto"),
            "The least height of a zinger that is removed, as a line integral. 0 leaves them in.",
        )
        self.skip_views = frames("Skip views", "Blank, saturated or repeated views to ignore.")
        self.skip_flats = frames("Skip flats", "Stray flats to leave out.")
        self.skip_darks = frames("Skip darks", "Stray darks to leave out.")
        self.interpolate_flats = switch(
            "Flats", "interpolated", "averaged", "Whether each view gets a blend of the flats around it."
        )
        self.flicker = switch("Beam level", "evened out", "unchanged", "For a beam that fades or flickers.")
        self.offset = form.add(
            "Offset", NumberField("The offset", empty="auto"), "What the detector reads without any signal."
        )
        self.unsigned = switch(
            "Stored counts", "unsigned", "as stored", "Some files call their unsigned counts signed."
        )
        self.signed = switch(
            "Object values", "any sign", "0 or more", "An object that may be negative gets no lower bound."
        )

    def _selection(self, form: Form) -> None:
        self.rows = form.add("Rows", SpanField("Rows", "all"), "Such as 10:20, which is rows 10 to 19.")
        self.columns = form.add("Columns", SpanField("Columns", "all"), "Such as 100:500.")
        self.slices = form.add(
            "Slices", SpanField("Slices", "all"), "Slices of the volume, made from the rows that see them."
        )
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
            auto_choice({False: "forward", True: "reversed"}),
            "The wrong direction mirrors a parallel scan, and blurs a fan or cone.",
        )
        self.tilt = number("Axis tilt (°)", "How far the rotation axis leans in the plane of the detector.")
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
