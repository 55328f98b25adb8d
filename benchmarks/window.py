"""T1 in the window, with the 2D view, the plot and the slices live, against the same run without a window."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import median
from typing import Any

from qtpy.QtCore import QEventLoop, Qt, QTimer

from napari_tvrecon.plugin import samples
from napari_tvrecon.plugin.app import open_window
from napari_tvrecon.plugin.docks import dock_of, main_window, open_widget
from napari_tvrecon.plugin.layers import add_layer
from napari_tvrecon.plugin.source import source_of
from napari_tvrecon.settings import SolveSettings

from .common import Row, in_new_process, show

REPEATS = 9


def rows() -> Iterator[Row]:
    for solver in ("auto", "upn"):
        figures = in_new_process(measure, solver)
        plain, first, again = (figures[f"{kind}_seconds"] for kind in ("windowless", "windowed", "rerun"))
        peer = f"no window, {show(plain)}"
        yield Row(
            f"T1 in the window with `{solver}`, into a new layer", show(first), peer, first / plain, "≤ 1.4"
        )
        yield Row("The same, into the layer of the last run", show(again), peer, again / plain, "≤ 1.4")
        yield Row("Iterations after Stop", "", "", figures["iterations_after_stop"], "≤ 1")
        yield Row("Seconds from doubling α to its first frame", "", "", figures["steer_seconds"], "≤ 0.5")


def measure(solver: str) -> dict:
    """Median seconds from the click to the last frame, and of the plain solve.

    A windowed run makes its own layer, and a rerun draws in that layer again. `iterations_after_stop` is the
    most that followed a Stop, and `steer_seconds` the longest from doubling α to a frame of the new problem.
    """
    viewer = open_window()
    panel, slices = open_widget(viewer, "Reconstruct"), open_widget(viewer, "Slices")
    # Out from behind the plot's tab, so that both are drawn.
    main_window(viewer).addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, dock_of(slices))
    for layer_data in samples.t1():
        add_layer(viewer, layer_data)
    source = source_of(panel.data.value)
    settings = panel.fields.value = replace(source.settings, solver=solver)
    _wait(lambda: not panel.session.tasks.busy)

    plain, windowed, rerun, frames, late, steered = ([] for _ in range(6))
    _without_window(settings, source.load())  # compiles
    for _ in range(REPEATS):
        _idle(0.5)
        plain.append(_without_window(settings, source.load()))
        seconds, drawn = _in_window(panel)
        windowed.append(seconds)
        frames.append(drawn)
        iterations = panel.run.frame.state.iteration
        _idle(0.5)
        rerun.append(_in_window(panel)[0])
        late.append(_iterations_after_stop(panel))
        steered.append(_seconds_to_steer(panel))
        viewer.layers.remove(panel.run.layer)
    viewer.close()
    return {
        "solver": settings.solver,
        "windowed_seconds": median(windowed),
        "windowless_seconds": median(plain),
        "rerun_seconds": median(rerun),
        "steer_seconds": max(steered),
        "iterations": iterations,
        "frames": median(frames),
        "iterations_after_stop": max(late),
    }


def _without_window(settings: SolveSettings, measurement: Any) -> float:
    start = time.perf_counter()
    for _ in settings.states(settings.problem(measurement)):
        pass
    return time.perf_counter() - start


def _in_window(panel: Any) -> tuple[float, int]:
    start = time.perf_counter()
    panel.run_button.click()
    drawn = set()
    panel.run.changed.connect(lambda run: run.frame and drawn.add(run.frame.state.iteration))
    _wait(lambda: not panel.run.active)
    QEventLoop().processEvents()  # paints the last frame
    return time.perf_counter() - start, len(drawn)


def _iterations_after_stop(panel: Any) -> int:
    panel.run_button.click()
    history = panel.run.loop.record.history
    while not len(history):
        time.sleep(0.001)
    panel.stop_button.click()
    done = len(history)
    _wait(lambda: not panel.run.active)
    return len(history) - done


def _seconds_to_steer(panel: Any) -> float:
    settings, run = panel.fields.value, panel.run
    panel.live.switch.value = True
    run.resume()
    _idle(0.3)
    start = time.perf_counter()
    panel.fields.alpha.value = 2 * settings.alpha
    _wait(lambda: run.frame.leg.settings.alpha == 2 * settings.alpha)
    seconds = time.perf_counter() - start
    panel.live.switch.value = False
    panel.fields.value = settings
    run.stop()
    _wait(lambda: not run.active)
    return seconds


def _wait(condition: Callable[[], bool]) -> None:
    """Run the event loop as napari does, asleep between events."""
    events = QEventLoop()
    while not condition():
        events.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)


def _idle(seconds: float) -> None:
    events = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), events.quit)
    events.exec()
