"""The page on which a result is judged."""

from functools import partial
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSlider

from ...scan.io.atomic import atomic_write
from ..model.bench import Bench
from ..parts.choices import Dropdown
from ..parts.panel import Panel, button, paragraph, row, watch
from ..parts.picture import ask_to_save, png_of
from ..parts.switch import Switch
from .choices import Style, View
from .looking import Looking
from .main_area import HINTS, MainArea
from .residual import ResidualLayer, flaws_of, residual_of
from .volume import AXES

_STYLES = {
    Style.WIPE: "Drag the divider to wipe between the two.",
    Style.SIDE_BY_SIDE: "Two pictures that pan and zoom together.",
    Style.DIFFERENCE: "The result minus the other: red where it is higher, and blue where it is lower.",
}


class LookPage(Panel):
    """Building it also puts the bar of views above napari's canvas."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        looking = self.looking = Looking(self.session)
        self.main_area = MainArea(looking)
        self.residual = ResidualLayer(self.session)

        self.against = Dropdown({})
        self.against.activated.connect(lambda: setattr(looking.choices, "against", self.against.value))
        styles = {style: (style.value, tip) for style, tip in _STYLES.items()}
        self.styles = Switch(styles, self._on_style, "choice")
        axes = {axis: (AXES[axis], f"Along {AXES[axis]}") for axis in (2, 1, 0)}
        self.along = Switch(axes, partial(setattr, looking.choices, "along"), "choice")
        self.surface = QSlider(Qt.Orientation.Horizontal)
        self.surface.setRange(1, 99)
        self.surface.valueChanged.connect(lambda percent: setattr(looking.choices, "surface", percent / 100))
        self.hint = paragraph()
        self.residual_button = button(
            "Show the residual",
            "The measured data minus the projections of the result. Pure noise is good. Stripes, edges or "
            "the object's outline are what the model misses.",
            self._toggle_residual,
        )
        self.flaws_button = button(
            "Show the detector's flaws",
            "The offsets that were taken off the readings, and the readings that were left out.",
            self._show_flaws,
        )
        ask = self.activity.guarded(partial(ask_to_save, self, ["PNG image (*.png)"], self.save_picture))
        self.save_button = button("Save picture…", "Save what the main area shows, as a PNG file.", ask)

        self.form.add(
            "Compare with", self.against, "Show another volume with the result, in the same contrast."
        )
        self.form.add_wide(self.styles, row(self.residual_button, self.save_button))
        self.form.add_wide(self.flaws_button)
        self.form.add("Profile along", self.along, "The line of the crosshair whose values are plotted.")
        self.form.add(
            "Surface level", self.surface, "Values below this level are left out, as if they were air."
        )
        self.form.add_wide(self.hint)
        self.activity.changed.connect(lambda: self.form.setEnabled(not self.activity.busy))
        # A comparison left over from other data would pass for the new result.
        bench.data.switched.connect(looking.stop_comparing)
        bench.solving.started.connect(looking.leave_difference)
        watch(self._follow, looking.changed)

    def show_slices(self) -> None:
        self.looking.choices.view = View.THREE

    def save_picture(self, path: Path, *, overwrite: bool = False) -> None:
        with atomic_write(path, overwrite=overwrite) as draft:
            draft.write_bytes(png_of(self.main_area.picture()))

    def _follow(self) -> None:
        looking, choices = self.looking, self.looking.choices
        titles = {None: "Nothing"} | {entry.key: entry.label for entry in looking.references}
        self.against.offer(titles, choices.against if looking.reference else None)
        self.against.setEnabled(bool(looking.references))
        self.styles.setEnabled(bool(looking.references))
        self.styles.turn_to(None if looking.reference is None else choices.style)
        self.along.turn_to(choices.along)
        self.surface.setValue(round(100 * choices.surface))
        self.form.show_row(self.along, looking.view is View.THREE)
        self.form.show_row(self.surface, looking.view is View.CUTAWAY)
        self.hint.setText(self._hint())
        run = self.session.run_of(looking.layer)
        self.residual_button.setText("Back to the result" if self.residual.in_view else "Show the residual")
        self.residual_button.setEnabled(self.residual.in_view or (run is not None and run.frame is not None))
        self.flaws_button.setVisible(bool(run and run.measurement and run.measurement.flaws))
        self.save_button.setEnabled(bool(self.viewer.layers))

    def _hint(self) -> str:
        looking = self.looking
        if self.residual.in_view:
            return self.residual.summary
        if looking.reference is not None and looking.view is View.SLICE:
            return _STYLES[looking.choices.style]
        return HINTS[looking.view] if looking.volume else ""

    def _on_style(self, style: Style) -> None:
        self.looking.choices.style = style
        if self.looking.reference is None and self.looking.references:
            self.looking.choices.against = self.looking.references[0].key

    def _show_flaws(self) -> None:
        run = self.session.run_of(self.looking.layer)
        if run is not None and run.measurement is not None and (flaws := run.measurement.flaws):
            self.activity.start(
                "Laying out the flaws", partial(flaws_of, flaws), partial(self.residual.show, run)
            )

    def _toggle_residual(self) -> None:
        run = self.session.run_of(self.looking.layer)
        if self.residual.in_view:
            self.residual.leave()
            self.looking.leave_difference()
        elif run is not None and run.frame is not None and run.measurement is not None:
            measurement, volume = run.measurement, run.frame.state.volume
            work, show = partial(residual_of, measurement, volume), partial(self.residual.show, run)
            self.activity.start("Projecting the result", work, show)
