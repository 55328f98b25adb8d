"""The workbench: a bar of steps over the page in front, with the plot and the run's buttons below it."""

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QSize
from qtpy.QtWidgets import QSizePolicy, QWidget

from ..data.picker import Picker
from ..data.simulation import BlurPage, PhantomPage, ProjectionsPage
from ..data.start import StartPage
from ..look.page import LookPage
from ..model.bench import STEPS, Bench
from ..model.opening.opening import Question
from ..overview.offer import OverviewOffer
from ..parts.choices import Dropdown, named
from ..parts.panel import WIDTH, column, explain, watch
from ..parts.switch import Switch
from ..parts.theme import follow_theme, style_sheet
from ..prepare.page import PreparePage
from ..reconstruct.compare import ComparePage
from ..reconstruct.convergence import ConvergencePlot
from ..reconstruct.page import ReconstructPage
from ..reconstruct.run_bar import RunBar
from ..reconstruct.series import SeriesPage
from ..reconstruct.slabs import SlabsPage
from ..reconstruct.sweep import SweepPage
from ..save.page import SavePage
from ..save.queue import QueuePage

_ABOUT_STEPS = {
    "Data": "Open a scan, or simulate one.",
    "Prepare": "Check the angles, the centre and the corrections on a preview.",
    "Reconstruct": "Solve, and tune the smoothing.",
    "Look": "Inspect the volume, and judge it against FBP, the truth or an earlier run.",
    "Save": "Export the volume, save the run, or do the same for many scans.",
}
# The class of each page; and its tab's title and tooltip, if its step has several pages.
_PAGES: dict[str, tuple[Callable[[Bench], QWidget], str, str]] = {
    "Open": (StartPage, "Open", "Open a scan or a saved run."),
    "Phantom": (PhantomPage, "Phantom", "Make a test object."),
    "Projections": (ProjectionsPage, "Projections", "Simulate a scan."),
    "Blur": (BlurPage, "Blur", "Simulate a blurred image."),
    "Prepare": (PreparePage, "", ""),
    "Reconstruct": (ReconstructPage, "Settings", "The settings of the solve, and its curves."),
    "Sweep": (SweepPage, "Sweep", "See a range of α side by side."),
    "Compare": (ComparePage, "Compare", "Race solvers, and list earlier runs."),
    "Series": (SeriesPage, "Series", "Reconstruct a time series."),
    "Slabs": (SlabsPage, "Slabs", "Solve a volume that is too large for memory."),
    "Look": (LookPage, "", ""),
    "Save": (SavePage, "This scan", "Export the volume, the run or its settings."),
    "Queue": (QueuePage, "Many scans", "Reconstruct other scans with the same settings."),
}
_WITH_PLOT = ("Reconstruct", "Look")
_WITH_RUN_BAR = ("Prepare", *_WITH_PLOT)


class Workbench(QWidget):
    """Shows the page that `bench.place` names. Each is built when it is first needed."""

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self.bench = bench
        self.picker: Picker | None = None
        self._pages: dict[str, QWidget] = {}
        self._last = {step: pages[0] for step, pages in STEPS.items()}  # the page that each step was left on
        follow_theme(bench.session, lambda colors: self.setStyleSheet(style_sheet(colors)))
        steps = {step: (step, about) for step, about in _ABOUT_STEPS.items()}
        self.steps = Switch(steps, lambda step: self._turn_to(self._last[step]), "step", between="›")
        self.tabs = {
            step: Switch({name: _PAGES[name][1:] for name in pages}, self._turn_to, "tab")
            for step, pages in STEPS.items()
            if len(pages) > 1
        }
        self.data = Dropdown({}, "No data yet")
        explain(self.data, "The data that all steps work on: a scan, or any image to denoise or deblur.")
        self.plot, self.run_bar = ConvergencePlot(bench), RunBar(bench)
        self.offer = OverviewOffer(bench)

        above, below = (self.steps, self.data, *self.tabs.values()), (self.offer, self.run_bar)
        self._layout = column(*above, self.plot, *below, spacing=6, within=self).layout()
        self._layout.setContentsMargins(6, 0, 6, 2)
        self._layout.setStretchFactor(self.plot, 1)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

        self.data.changed.connect(lambda: bench.data.choose(self.data.value))
        bench.opening.asked.connect(self._ask)
        self.page("Look")  # it also brings the bar over the image
        watch(self._list_data, bench.data.changed, bench.session.layers_changed)
        watch(self._show_place, bench.place.changed)

    def page(self, name: str) -> Any:
        if name not in self._pages:
            page = self._pages[name] = _PAGES[name][0](self.bench)
            page.hide()
            self._layout.insertWidget(self._layout.indexOf(self.plot), page, int(name not in _WITH_PLOT))
        return self._pages[name]

    def sizeHint(self) -> QSize:
        return QSize(WIDTH, 640)

    def _turn_to(self, name: str) -> None:
        self.bench.place.value = name

    def _show_place(self) -> None:
        place = self.bench.place.value
        step = next(step for step, pages in STEPS.items() if place in pages)
        self._last[step], front = place, self.page(place)
        self.steps.turn_to(step)
        if step in self.tabs:
            self.tabs[step].turn_to(place)
        shown = {
            **{tabs: name == step for name, tabs in self.tabs.items()},
            **{page: page is front for page in self._pages.values()},
            self.data: step != "Data",
            self.plot: place in _WITH_PLOT,
            self.run_bar: place in _WITH_RUN_BAR,
        }
        # Hiding comes first, or the window would grow to hold both.
        for part in sorted(shown, key=shown.__getitem__):
            part.setVisible(shown[part])

    def _list_data(self) -> None:
        self.data.offer(named(self.bench.data.options), self.bench.data.layer)

    def _ask(self, question: Question) -> None:
        picker = self.picker = Picker(self, question)
        opening = self.bench.opening
        picker.accepted.connect(
            opening.activity.guarded(lambda: opening.open(picker.value, again=question.again))
        )
        picker.open()
