"""The Reconstruct dock."""

import math
from dataclasses import replace

from magicgui.widgets import CheckBox
from napari import Viewer
from napari.layers import Layer
from qtpy.QtCore import QTimer, Signal

from ...settings import SolveSettings
from ..docks import find_widget, open_widget
from ..images.choice import ImageChoice
from ..images.fields import ModelFields
from ..large.offer import SlabOffer
from ..parts.choices import LayerChoice
from ..parts.panel import Fold, Panel, button, explain, row
from ..parts.progress import ProgressBar
from ..runs import status
from ..runs.run import Phase, Run
from ..saving.menu import SaveMenu
from ..source import DataSource, source_of
from ..tasks import Latest, for_window
from ..tuning.suggest import SuggestButton
from .live import LiveTuning
from .settings_fields import SettingsFields

# Deriving α, τ and ε takes a few projections. Above this many voxels it waits for the first run.
_DERIVE_UP_TO = 2**22
_IMAGE = "Ready. If this image holds projections, give their angles under Prepare instead."
_NO_DATA = "Drop a scan or an image on the window, or open File > Open Sample > TV Reconstruction."


class ReconstructWidget(Panel):
    """Starts and controls the run on the layer `data.value`, with the settings `fields.value`."""

    source_changed = Signal()

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.images = ImageChoice(self)
        self.data = LayerChoice(self.session, self.images.accepts, "No data yet")
        self.menu = SaveMenu(self)
        self.form.add(
            "Data",
            row(self.data, self.menu, stretch=(1, 0)),
            "Projections, which know their own geometry, or any image to denoise or deblur.",
        )
        self.advanced = Fold("Advanced")
        self.images.fields = ModelFields(self.session, self.form, self.advanced.form)
        self.fields = SettingsFields(self.form, self.advanced.form)
        self.every_iteration = CheckBox(text="Show every iteration")
        explain(self.every_iteration, "Make the solver wait until each iteration has been drawn. Slower.")
        self.live = LiveTuning(self)
        self.form.add_wide(row(self.advanced, self.live.switch, self.every_iteration))
        self.form.add_wide(self.advanced.form)

        self.run_button = self.main_button(
            "Reconstruct", "Solve the whole volume afresh with these settings.", self.start
        )
        self.pause_button = button("Pause", "Hold the run, or carry on from where it stands.", self._toggle)
        self.step_button = button("Step", "Do one iteration, then pause.", self._step)
        self.stop_button = button("Stop", "End the run and keep the result so far.", self._stop)
        buttons = row(
            self.run_button, self.pause_button, self.step_button, self.stop_button, stretch=(5, 3, 2, 2)
        )
        self.progress = ProgressBar()
        self.footer.addWidget(buttons)
        self.footer.addWidget(self.progress)

        self._layer: Layer | None = None
        self.source: DataSource | None = None
        self._is_image = False
        self.suggest = SuggestButton(self)
        self._slab_offer = SlabOffer(self)
        self._derivation = Latest(self.session.tasks)
        self._has_run = False
        self._watch = QTimer(self)  # notices the compiler, which sends no frames
        self._watch.setInterval(300)
        self._watch.timeout.connect(self._update_status)
        self.data.changed.connect(self._on_data)
        self.images.fields.changed.connect(self._on_data)
        self.session.layers_changed.connect(self._on_data)
        self.session.layer_selected.connect(self._follow_result)
        self.session.run_changed.connect(self._on_run_changed)
        self.every_iteration.changed.connect(self._on_every_iteration)
        self._on_data()
        self._update()

    @property
    def run(self) -> Run | None:
        """The latest run on the chosen data."""
        run = self.session.latest_run(self._layer)
        return run if run is not None and run.source.whole is self.source else None

    @property
    def sliced_run(self) -> Run | None:
        """That run, if it is on a few slices only."""
        return self.run if self.run is not None and self.run.source is not self.source else None

    def chosen_source(self) -> DataSource:
        self._on_data()  # an image's pixels or scale may have changed
        if self.source is None:
            raise ValueError(self.images.problem or f"There is no data to work on. {_NO_DATA}")
        return self.source

    def start(self) -> None:
        """Reconstruct the whole volume."""
        self._on_data()
        sliced = self.sliced_run
        if sliced is not None:
            self.live.switch.value = False
            if sliced.frame is not None:
                self.fields.pin(sliced.frame.leg.settings, "alpha", "tau")
        self.new_run(self.source).resume()

    def new_run(self, source: DataSource | None) -> Run:
        if self._layer is None or source is None:
            raise ValueError(self.images.problem or f"There is nothing to reconstruct. {_NO_DATA}")
        run = self.session.new_run(self._layer, source, self.fields.value)
        run.show_every_iteration(self.every_iteration.value)
        if not self._has_run and find_widget(self.viewer, "Convergence") is None:
            open_widget(self.viewer, "Convergence")
        self._has_run = True
        return run

    def _toggle(self) -> None:
        run = self.run
        if run is not None and run.phase is Phase.RUNNING:
            run.pause()
        elif run is not None:
            with self.reporting():
                run.resume(self.fields.value)

    def _step(self) -> None:
        with self.reporting():
            if self.run is None or (self.run.frame is None and not self.run.active):
                self.new_run(self.source).step()
            else:
                self.run.step(self.fields.value)

    def _stop(self) -> None:
        if self.run is not None:
            self.run.stop()

    def _on_every_iteration(self, every: bool) -> None:
        if self.run is not None:
            self.run.show_every_iteration(every)

    def _follow_result(self, layer: Layer) -> None:
        for run in self.session.runs:
            if run.layer is layer:
                self.data.value = run.data_layer

    def _on_data(self) -> None:
        layer, source = self.data.value, self.images.source_for(self.data.value)
        if source is not self.source or layer is not self._layer:
            # An image that has been prepared as a scan is other data too.
            other_layer = layer is not self._layer or (source_of(layer) is not None and self._is_image)
            self._layer, self.source, self._is_image = layer, source, source_of(layer) is None
            if other_layer:
                self.live.switch.value = False
            if other_layer and source is not None:
                self.fields.value = self.run.loop.settings if self.run else source.settings
            if self.session.current is None or self.session.current.data_layer is not layer:
                self.session.set_current(self.run)
            self._derive()
            self.live.update()
            self.source_changed.emit()
        self._update()

    def _derive(self) -> None:
        """Show what the empty fields stand for. On the way, the kernels compile before they are needed."""
        source, automatic = self.source, SolveSettings()
        self.fields.show_derived(automatic, automatic)
        self._derivation.cancel()
        if source is None or source.ready is None or math.prod(source.ready.volume_shape) > _DERIVE_UP_TO:
            return
        settings = replace(source.settings, alpha=None, tau=None, tol=None)
        self._derivation.request(
            lambda: settings.resolved(settings.problem(source.load())),
            on_result=self._show_derived,
            on_error=lambda error: self.status.setText(for_window(error)),
        )

    def _show_derived(self, resolved: SolveSettings) -> None:
        if self.run is None or self.run.frame is None:
            self.fields.show_derived(SolveSettings(), resolved)

    def _on_run_changed(self, run: Run) -> None:
        if run.data_layer is self._layer:
            self._update()

    def _update(self) -> None:
        run = self.run
        phase = run.phase if run else Phase.ENDED
        has_volume = run is not None and run.frame is not None
        self.run_button.setEnabled(self.source is not None and phase not in (Phase.PREPARING, Phase.STOPPING))
        self.run_button.setText(self.images.verb + (" all" if self.sliced_run else ""))
        self.pause_button.setText(
            "Continue" if has_volume and phase in (Phase.PAUSED, Phase.ENDED) else "Pause"
        )
        self.pause_button.setEnabled(has_volume and phase is not Phase.STOPPING)
        self.step_button.setEnabled(self.run_button.isEnabled())
        self.stop_button.setEnabled(phase not in (Phase.ENDED, Phase.STOPPING))
        self.progress.setValue(round(100 * status.progress(run)) if run else 0)
        if run is not None and run.frame is not None:
            self.fields.show_derived(run.frame.leg.requested, run.frame.leg.settings)
        self._watch.start() if phase in (Phase.PREPARING, Phase.RUNNING) else self._watch.stop()
        self._update_status()

    def _update_status(self) -> None:
        if self.run is not None:
            self.status.setText(status.describe(self.run))
        elif self.source is None:
            self.status.setText(self.images.problem or _NO_DATA)
        else:
            self.status.setText(_IMAGE if self._is_image else "Ready. The defaults suit most scans.")
