"""The window: what it adds to a solve, and how soon it answers on a laboratory scan."""

import runpy
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

from qtpy.QtCore import QEventLoop

from napari_tvrecon.plugin.app import open_window
from napari_tvrecon.plugin.layers import add_layer
from napari_tvrecon.plugin.model.data import simulated
from napari_tvrecon.plugin.workbench.docking import workbench_of
from napari_tvrecon.scan.io import Source

from .common import Row, in_new_process, seconds, shared, show
from .events import idle, own_settings, wait

REPEATS = 7
_STOP_AFTER = (0.05, 0.4, 1.0, 2.5)  # seconds from the click, so as to meet each phase


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        apart = {"env": own_settings(folder)}
        for solver in ("auto", "upn"):
            plain, first, again = in_new_process(measure_t1, solver, **apart)
            peer = f"no window, {show(plain)}"
            yield Row(f"T1 in three slices with `{solver}`", show(first), peer, first / plain, "≤ 1.5")
            yield Row("The same, into the layer of the last run", show(again), peer, again / plain, "≤ 1.5")
        scan = str(Path(folder, "scan"))
        options = runpy.run_path(str(shared("lab_scan.py")))["write"](scan)
        lab = in_new_process(measure_lab_scan, scan, options, **apart)
    yield Row("Lab scan, 360 views: seconds from the click to a picture", "", "", lab["picture"], "≤ 2")
    yield Row("Seconds from Stop to the end of the run, at worst", "", "", lab["stop"], "≤ 1")
    yield Row("Seconds from doubling α in Live to its first frame", "", "", lab["steer"], "≤ 1")


def measure_t1(solver: str, repeats: int = REPEATS) -> list[float]:
    """Median seconds of the plain solve, and from the click to the painting of the last frame.

    The first run in the window makes its own layer, and the second draws in that layer again.
    """
    viewer = open_window()
    workbench = workbench_of(viewer)
    bench, solving = workbench.bench, workbench.bench.solving
    for layer_data in simulated.preset_layers("T1"):
        add_layer(viewer, layer_data)
    workbench.page("Look").show_slices()
    solving.settings.set(solver=solver)
    settings, measurement = solving.settings.value, bench.data.require().load()

    def without_window() -> None:
        for _ in settings.states(settings.problem(measurement)):
            pass

    def in_window() -> None:
        workbench.run_bar.run_button.click()
        wait(lambda: not solving.run.active)
        QEventLoop().processEvents()

    times = []
    for _ in range(repeats + 1):  # the first round compiles
        wait(lambda: not bench.session.tasks.busy)
        times.append([idle(0.3) or seconds(work) for work in (without_window, in_window, in_window)])
        viewer.layers.remove(solving.run.layer)
    viewer.close()
    return [median(column) for column in zip(*times[1:], strict=True)]


def measure_lab_scan(folder: str, options: dict[str, Any]) -> dict[str, float]:
    """Each click on Reconstruct is on a scan that has just been opened and previewed. All are worst cases."""
    viewer = open_window()
    workbench = workbench_of(viewer)
    bench, solving, bar = workbench.bench, workbench.bench.solving, workbench.run_bar

    def open_scan() -> None:
        viewer.layers.clear()
        bench.opening.open(Source(folder))
        wait(lambda: bench.data.source is not None)
        bench.preparing.settings.set(**options)
        wait(lambda: not bench.session.tasks.busy)

    def until_picture() -> None:
        bar.run_button.click()
        wait(lambda: solving.run.volume is not None)
        QEventLoop().processEvents()

    def stop() -> None:
        bar.stop_button.click()
        wait(lambda: not solving.run.active)

    def double_alpha() -> None:
        alpha = 2 * solving.run.frame.leg.settings.alpha
        solving.settings.set(alpha=alpha)
        wait(lambda: solving.run.frame.leg.settings.alpha == alpha)

    open_scan()  # once to load the kernels
    solving.settings.set(alpha="quick")
    bar.run_button.click()
    wait(lambda: solving.run.frame is not None)
    stops, pictures = [seconds(stop)], []
    for delay in _STOP_AFTER:
        open_scan()
        if delay > 1:
            pictures.append(seconds(until_picture))
        else:
            bar.run_button.click()
        idle(delay)
        stops.append(seconds(stop))

    open_scan()
    pictures.append(seconds(until_picture))
    stops.append(seconds(stop))
    solving.settings.set(alpha="quick")
    bench.solving.live.value = True
    wait(lambda: solving.sliced_run is not None and solving.run.frame is not None)
    steers = [idle(0.3) or seconds(double_alpha) for _ in range(3)]
    viewer.close()
    return {"picture": max(pictures), "stop": max(stops), "steer": max(steers)}
