"""For how long each action keeps the window from answering. Every journey starts in a new, plain napari."""

import runpy
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import napari
import numpy as np
import tifffile
from qtpy.QtCore import Qt, QTimer

from .common import Row, in_new_process, shared, show
from .events import idle, own_settings, wait

PLUGIN = "napari-tvrecon"
ROUNDS = 3
_ENLARGED = 5  # times, to 800 × 800 pixels

Journey = Iterator[tuple[str, Callable[[], object]]]


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        options = write_scans(folder)
        for journey in _JOURNEYS:
            rounds = [
                in_new_process(measure, journey, folder, options, env=own_settings(folder))
                for _ in range(ROUNDS)
            ]
            for action in rounds[0]:
                ours, whole = zip(*(each[action] for each in rounds), strict=True)
                spread, peer = f"{show(max(ours))} at worst", f"with napari's drawing, {show(median(whole))}"
                yield Row(f"{journey}: {action}", spread, peer, median(ours), "≤ 0.3")
        cold = own_settings(folder) | {"NUMBA_CACHE_DIR": str(Path(folder, "kernels"))}
        duration, stall = in_new_process(measure_compiling, env=cold)
        yield Row("Compiling while the start page shows", f"done after {show(duration)}", "", stall, "≤ 0.3")


def write_scans(folder: str) -> dict[str, Any]:
    """The laboratory scan, and an enlarged copy of a third of its views."""
    options = runpy.run_path(str(shared("lab_scan.py")))["write"](Path(folder, "scan"))
    Path(folder, "large").mkdir()
    for file in sorted(Path(folder, "scan").iterdir())[::3]:
        frame = tifffile.imread(file).repeat(_ENLARGED, 0).repeat(_ENLARGED, 1)
        tifffile.imwrite(Path(folder, "large", file.name), frame)
    return options


def measure(journey: str, folder: str, options: dict[str, Any]) -> dict[str, list[float]]:
    """The longest stalls from each action until the work that it started has ended."""
    viewer, stalls = napari.Viewer(), {}
    idle(1)
    pulse = Pulse(viewer)
    for name, action in _JOURNEYS[journey](viewer, Path(folder), options):
        pulse.longest = stalls.setdefault(name, [0.0, 0.0])
        action()
        for _ in range(2):  # one piece of work may start the next
            idle(0.1)
            wait(lambda: not _workbench(viewer).bench.session.tasks.busy)
        pulse.longest = [0.0, 0.0]
    viewer.close()
    return stalls


def measure_compiling() -> tuple[float, float]:
    """How long the workbench compiles ahead, and the longest stall meanwhile."""
    from napari_tvrecon.plugin.workbench.warm_up import REHEARSALS

    viewer, done = napari.Viewer(), threading.Event()
    REHEARSALS.append(done.set)
    began = time.perf_counter()
    viewer.window.add_plugin_dock_widget(PLUGIN, "Workbench")
    idle(1)  # opening it has a row of its own
    pulse = Pulse(viewer)
    wait(done.is_set)
    result = time.perf_counter() - began, pulse.longest[0]
    viewer.close()
    return result


class Pulse:
    """Notes the longest gap between the ticks of a fast timer, without napari's own drawing and with it.

    That drawing is the painting of its canvas, and the making of a new layer's visual, controls and sliders.
    """

    def __init__(self, viewer: napari.Viewer) -> None:
        self.longest, self._last, self._drawing = [0.0, 0.0], time.perf_counter(), 0.0
        self._began: list[float] = []
        self._timer = QTimer()
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start(10)
        draw, layers = viewer.window._qt_viewer.canvas.events.draw, viewer.layers.events
        draw.connect(self._begin_drawing, position="first")
        draw.connect(self._end_drawing, position="last")
        layers.inserting.connect(self._begin_drawing, position="last")
        layers.inserted.connect(self._end_drawing, position="first")  # after napari's listeners, before ours

    def _tick(self) -> None:
        now = time.perf_counter()
        self.longest[:] = map(max, self.longest, (now - self._last - self._drawing, now - self._last))
        self._last, self._drawing = now, 0.0

    def _begin_drawing(self, _: object) -> None:
        self._began.append(time.perf_counter())

    def _end_drawing(self, _: object) -> None:
        began = self._began.pop()
        if not self._began:  # the canvas may draw while a layer is added
            self._drawing += time.perf_counter() - began


def _workbench(viewer: napari.Viewer) -> Any:
    from napari_tvrecon.plugin.workbench.docking import workbench_of  # the first action is to load it

    return workbench_of(viewer)


def _phantom(viewer: napari.Viewer, folder: Path, _: dict[str, Any]) -> Journey:
    yield (
        "open the workbench",
        partial(viewer.window.add_plugin_dock_widget, PLUGIN, "Workbench"),
    )
    workbench = _workbench(viewer)
    bench = workbench.bench
    yield "try the phantom", bench.opening.try_phantom
    yield "reconstruct", workbench.run_bar.run_button.click
    for switch in (workbench.steps, *workbench.tabs.values()):
        for button in switch.buttons.values():
            yield "turn to a page", button.click
    bench.place.value, look = "Look", workbench.page("Look")
    for button in reversed(look.main_area.views.buttons.values()):
        yield "switch the view", button.click
    for button in look.styles.buttons.values():
        yield "compare with FBP", button.click
    for _ in range(2):
        yield "show the residual", look.residual_button.click
    for save in (workbench.plot.save, look.save_picture):
        yield "save a picture", partial(save, folder / "picture.png", overwrite=True)
    for name in ("volume.tif", "run.tvrun"):
        yield "save", partial(bench.saving.save, folder / name, overwrite=True)
    yield "save from napari's menu", partial(bench.solving.run.layer.save, str(folder / "run.tvrun"), PLUGIN)
    yield "drop a saved run", partial(viewer.open, folder / "run.tvrun", plugin=PLUGIN)


def _sample(viewer: napari.Viewer, *_: Any) -> Journey:
    yield "open T2 from the menu", partial(viewer.open_sample, PLUGIN, "t2")
    workbench = _workbench(viewer)
    bench = workbench.bench
    yield "suggest α", bench.suggesting.start
    for page in ("Sweep", "Compare"):
        bench.place.value = page
        yield page.lower(), workbench.page(page).run_button.click
    yield "draw a support", bench.drawn_support.draw
    yield "deblur", partial(_deblur, workbench)


def _deblur(workbench: Any) -> None:
    workbench.bench.session.viewer.add_image(np.random.default_rng(0).random((16, 128, 128)))
    idle(0.1)
    workbench.bench.data.model.set(kind="gaussian", sigma=(1.0,))
    workbench.run_bar.run_button.click()


def _laboratory(viewer: napari.Viewer, folder: Path, options: dict[str, Any]) -> Journey:
    yield "drop the folder", partial(viewer.open, folder / "scan", plugin=PLUGIN)
    workbench = _workbench(viewer)
    bench, bar = workbench.bench, workbench.run_bar

    def for_a_while(action: Callable[[], object]) -> None:
        action()
        wait(lambda: bench.solving.run is not None and bench.solving.run.volume is not None)
        idle(4)
        bar.stop_button.click()

    yield "preview", partial(bench.preparing.settings.set, **options)
    yield "back-project", bench.preparing.back_project
    yield "reconstruct", partial(for_a_while, bar.run_button.click)
    yield "tune live", partial(for_a_while, partial(setattr, bench.solving.live, "value", True))
    bench.solving.live.value = False
    yield "drop the large folder", partial(viewer.open, folder / "large", plugin=PLUGIN)
    options |= {"angles": "0:357", "pixel_size": options["pixel_size"] / _ENLARGED}
    yield "preview it", partial(bench.preparing.settings.set, **options)
    overview, _, one_slice, whole = workbench.offer.buttons.values()
    yield "overview", partial(for_a_while, overview.click)
    yield "this slice in full", partial(for_a_while, one_slice.click)
    yield "back to the whole scan", whole.click


_JOURNEYS = {"Phantom": _phantom, "Sample": _sample, "Laboratory scan": _laboratory}
