"""The settings of the solve, and the run on the chosen data."""

import math
from dataclasses import replace

from psygnal import Signal

from ...common.notes import Note
from ...job.events import Search
from ...job.settings import SolveSettings
from ...job.sources import DataSource, ScanSource
from . import status
from .activity import TICK, Activity
from .data.choice import DataChoice
from .numbers import rounded
from .run import Phase, Run
from .session import Session
from .tasks import Timer
from .values import Draft, Value

# Guessing α and τ takes a few projections. Above this many voxels it waits for the first run.
_GUESS_UP_TO = 2**22
_IMAGE = "Ready. If this image holds projections, give their angles under Prepare instead."


class Solving:
    """The methods that start something raise a ValueError if the data or the settings do not allow it."""

    changed = Signal()  # the run, its phase, or what there is to say of it
    started = Signal()

    def __init__(self, session: Session, data: DataChoice) -> None:
        self.settings = Draft(SolveSettings())
        self.every_iteration = Value(False)
        self.live = Value(False)
        self.search: Value[Search | None] = Value(None)  # the newest choice of α, by a run or by Suggest α
        self.guess: SolveSettings | None = None  # quick values for α and τ, before any run
        self.activity = Activity(session.tasks)  # work beside the run, whose text goes before the run's
        self.session, self.data = session, data
        self._defaults = self.settings.value  # of the chosen data
        self._guessing = Activity(session.tasks)
        self._tick = Timer(session.tasks, TICK, self._announce)
        self._searched: Search | None = None
        data.switched.connect(self._on_switched)
        data.changed.connect(self._on_data)
        session.run_changed.connect(self._on_run_changed)
        session.layers_changed.connect(self._announce)
        self.every_iteration.changed.connect(self._on_every_iteration)
        self.activity.changed.connect(self.changed)

    @property
    def run(self) -> Run | None:
        """The latest run on the chosen data."""
        run = self.session.latest_run(self.data.layer)
        return run if run is not None and run.source.whole is self.data.source else None

    @property
    def sliced_run(self) -> Run | None:
        """That run, if it is on a few slices only."""
        return self.run if self.run is not None and self.run.source is not self.data.source else None

    @property
    def phase(self) -> Phase:
        return self.run.phase if self.run else Phase.ENDED

    @property
    def status(self) -> str:
        if self.activity.text:
            return self.activity.text
        if self.run is not None:
            return status.describe(self.run)
        if self.data.source is None:
            return self.data.problem
        return _IMAGE if self.data.is_image else "Ready. The defaults suit most scans."

    @property
    def progress(self) -> float:
        if self.activity.busy:
            return self.activity.fraction or 0.0
        return status.progress(self.run) if self.run else 0.0

    @property
    def notes(self) -> tuple[Note, ...]:
        """What the run has found and decided, and what it makes of its result."""
        if self.run is None:
            return ()
        told = self.run.source.notes if isinstance(self.run.source, ScanSource) else ()  # under Prepare
        return tuple(note for note in self.run.job.notes if note not in told)

    def start(self) -> None:
        """Reconstruct the whole volume."""
        source = self.data.require()
        if self.sliced_run is not None:
            self.keep_tuning()
        self.new_run(source).resume()

    def keep_tuning(self) -> None:
        """End Live. The whole volume then gets the α and τ that a few slices were seen with."""
        self.live.value = False
        if self.sliced_run is not None and self.sliced_run.frame is not None:
            seen = self.sliced_run.frame.leg.settings
            open_names = [name for name in ("alpha", "tau") if self.settings[name] in (None, "quick")]
            self.settings.set(**{name: rounded(getattr(seen, name)) for name in open_names})

    def new_run(self, source: DataSource) -> Run:
        """A run that waits for `resume`."""
        run = self.session.new_run(self.data.layer, source, self.settings.value)
        run.show_every_iteration(self.every_iteration.value)
        self._guessing.stop()
        self.activity.clear()
        self.started.emit()
        return run

    def pause_or_continue(self) -> None:
        if self.run is not None:
            self.activity.clear()
            self.run.pause() if self.phase is Phase.RUNNING else self.run.resume(self.settings.value)

    def step(self) -> None:
        source, run = self.data.require(), self.run
        if run is None or (run.frame is None and not run.active):
            self.new_run(source).step()
        else:
            self.activity.clear()
            run.step(self.settings.value)

    def stop(self) -> None:
        self.activity.stop()
        if self.run is not None:
            self.run.stop()

    def follow_defaults(self) -> None:
        """The data has turned out to be signed or cut, or not. What the user gave stays."""
        if (source := self.data.source) is None:
            return
        before, self._defaults = self._defaults, source.settings
        for name in ("lower", "within"):
            old, new = getattr(before, name), getattr(source.settings, name)
            if old != new and self.settings[name] == old:
                self.settings.set(**{name: new})
                if self.run is not None and self.run.active and getattr(self.run.job.settings, name) == old:
                    self.run.steer(replace(self.run.job.settings, **{name: new}))

    def _on_switched(self) -> None:
        source = self.data.source
        self.live.value = False
        if source is not None:
            self._defaults = source.settings
            self.settings.value = self.run.job.settings if self.run else source.settings

    def _on_data(self) -> None:
        current = self.session.current
        if current is None or current.data_layer is not self.data.layer:
            self.session.set_current(self.run)
        self.follow_defaults()
        self.search.value = self.run.job.search if self.run else None
        self._guess()
        self.activity.clear()

    def _guess(self) -> None:
        """Find the scale of the sliders for α and τ."""
        measurement = self.data.source.ready if self.data.source else None
        self.guess = None
        self._guessing.stop()
        if measurement is None or math.prod(measurement.volume_shape) > _GUESS_UP_TO:
            return
        settings = SolveSettings(lower=self._defaults.lower)

        def keep(guess: SolveSettings) -> None:
            self.guess = guess
            self.changed.emit()

        self._guessing.start(
            "Guessing",
            lambda: settings.resolved(settings.problem(measurement)),
            keep,
            on_error=self.activity.say,
        )

    def _on_every_iteration(self) -> None:
        if self.run is not None:
            self.run.show_every_iteration(self.every_iteration.value)

    def _on_run_changed(self, run: Run) -> None:
        if run.data_layer is self.data.layer:
            if run is self.run and not run.active and not self.activity.busy:
                self.activity.say("")  # how the run ended is now the news
            self._announce()

    def _announce(self) -> None:
        if self.run is not None and self.run.job.search is not self._searched:
            self.search.value = self._searched = self.run.job.search
        if self.phase in (Phase.PREPARING, Phase.RUNNING):
            self._tick.start()  # long phases and the compiler send no frames
        self.changed.emit()
