"""Remakes the screenshots and the animation in docs/images.

    xvfb-run -a -s '-screen 0 1366x768x24' python scripts/pictures.py [NAME ...]

A picture that needs a file of ../shared is left as it is without that file.
"""

import math
import os
import runpy
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

os.environ["NAPARI_CONFIG"] = ""  # default settings, and none saved

import numpy as np
from pictures_studio import IMAGES, Studio, save_animation

from napari_tvrecon.plugin.look.choices import View
from napari_tvrecon.plugin.look.references import FBP
from napari_tvrecon.plugin.model.run import Run
from napari_tvrecon.plugin.overview.scope import Scope
from napari_tvrecon.plugin.workbench.docking import PLUGIN

SHARED = Path(__file__).resolve().parents[2] / "shared"
SCANS, LAB_SCAN = SHARED / "scans", SHARED / "lab_scan.py"
SIMULATED = "A simulated laboratory scan"
_ITERATIONS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 18, 22, 27, 33, 40, 50, 65, 80)

Scene = Callable[[Studio], None]
SCENES: dict[str, tuple[Scene, Path | None, str]] = {}


def scene(needs: Path | None = None, credit: str = "") -> Callable[[Scene], Scene]:
    """Marks a function that sets the stage for the picture of its name. The credit is printed below it."""

    def register(function: Scene) -> Scene:
        SCENES[function.__name__.replace("_", "-")] = function, needs, credit
        return function

    return register


def open_lab_scan(studio: Studio, width: int, views: int) -> None:
    folder = Path(tempfile.gettempdir(), "tvrecon-pictures", f"{width}-{views}", "lab scan")
    if len(list(folder.glob("*.tif"))) != views:  # the large one takes minutes to write
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as draft:
            runpy.run_path(str(LAB_SCAN))["write"](Path(draft, "scan"), width, views)
            Path(draft, "scan").rename(folder)
    distances = {"source_origin": 300.0, "source_detector": 600.0, "pixel_size": 160 / width, "unit": "mm"}
    studio.open(folder, angles=f"0:{360 - 360 / views:g}", **distances)


@scene()
def start(studio: Studio) -> None:
    """The window as it opens."""


@scene()
def window(studio: Studio) -> None:
    studio.bench.opening.try_phantom()
    studio.reconstruct()


@scene()
def slices(studio: Studio) -> None:
    studio.viewer.theme = "light"
    window(studio)
    studio.look(view=View.THREE)


@scene()
def wipe(studio: Studio) -> None:
    window(studio)
    studio.look(against=FBP)


@scene()
def save(studio: Studio) -> None:
    window(studio)
    studio.turn_to("Save")


@scene()
def sweep(studio: Studio) -> None:
    studio.viewer.open_sample(PLUGIN, "t2")
    page = studio.turn_to("Sweep")
    page.model.range.set(low=0.002, high=0.2, count=7)
    page.run_button.click()


@scene()
def compare(studio: Studio) -> None:
    studio.viewer.open_sample(PLUGIN, "t2")
    race = studio.turn_to("Compare").race
    studio.bench.solving.settings.set(tau=0.01)
    race.start()
    studio.wait(lambda: not race.busy)


@scene(SCANS / "tooth.h5", "Data: the tooth of TomoPy, Argonne National Laboratory")
def tooth(studio: Studio) -> None:
    studio.open(SCANS / "tooth.h5", every=8)
    studio.reconstruct()


@scene(SCANS / "tooth.h5", "Data: the tooth of TomoPy, Argonne National Laboratory")
def prepare(studio: Studio) -> None:
    studio.open(SCANS / "tooth.h5")


@scene(credit=SIMULATED)
def laboratory(studio: Studio) -> None:
    studio.open(IMAGES.parents[1] / "sample_data" / "scanner_folder")


@scene(LAB_SCAN, SIMULATED)
def cutaway(studio: Studio) -> None:
    open_lab_scan(studio, 160, 60)
    studio.reconstruct()
    studio.look(view=View.CUTAWAY)


@scene(LAB_SCAN, SIMULATED)
def overview(studio: Studio) -> None:
    open_lab_scan(studio, 768, 120)
    studio.workbench.offer.buttons[Scope.OVERVIEW].click()
    studio.settle()
    studio.workbench.offer.buttons[Scope.REGION].click()
    studio.settle()
    corners = np.array([[310, 430], [310, 558], [438, 558], [438, 430]])
    studio.workbench.offer.scoping.drawing.layer.add_rectangles(corners)


@scene()
def many_scans(studio: Studio) -> None:
    day = Path(tempfile.gettempdir(), "tvrecon-pictures", "pebbles")
    for folder in (day, day.with_name("pebbles_tv")):
        shutil.rmtree(folder, ignore_errors=True)
    for number in range(1, 6):
        shutil.copytree(IMAGES.parents[1] / "sample_data" / "scanner_folder", day / f"pebble {number}")
    (day / "pebble 4" / "pebble_0007.tif").write_bytes(b"")
    studio.open(day / "pebble 1")
    studio.bench.solving.settings.set(alpha=0.002)
    studio.reconstruct()
    studio.bench.saving.values.set(dtype="uint16")
    page = studio.turn_to("Queue")
    page.queue.add([str(day)])
    studio.settle()
    page.run_button.click()


@scene(SCANS / "needle.dm3", "Data: the needle of ETSpy, NIST")
def tilt_series(studio: Studio) -> None:
    studio.open(SCANS / "needle.dm3", align=True)
    studio.reconstruct()
    studio.look(view=View.THREE)


def live(studio: Studio) -> None:
    """A run in the three slices, a wipe against FBP, and a turn of the cut-away."""
    studio.shrink()
    studio.bench.opening.try_phantom()
    studio.look(view=View.THREE)
    studio.turn_to("Reconstruct")
    solving, frames = studio.bench.solving, []

    def record(run: Run) -> None:
        """The solver waits for each frame to be drawn. Later iterations change less, so fewer are kept."""
        if run.frame is not None and run.frame.state.iteration in _ITERATIONS:
            studio.bench.session.tasks.later(0.01, lambda: frames.append((studio.shoot(), 220)))

    solving.every_iteration.value = True
    studio.bench.session.run_changed.connect(record)
    studio.reconstruct()
    frames.append((studio.shoot(), 1200))
    studio.look(view=View.SLICE, against=FBP)
    for step in range(13):
        studio.look(wipe=0.5 - 0.27 * math.sin(step * math.pi / 6))
        frames.append((studio.shoot(), 120 if 0 < step < 12 else 600))
    studio.look(view=View.CUTAWAY, against=None)
    for step in range(8):
        studio.workbench.page("Look").main_area.stage.camera.turn(0.06, 0)
        studio.settle()
        frames.append((studio.shoot(), 120 if step < 7 else 1500))
    save_animation(frames, IMAGES / "live.gif")


def main(names: list[str]) -> None:
    if unknown := set(names) - {*SCENES, "live"}:
        sys.exit(f"No picture is called {', '.join(sorted(unknown))}. There are: {', '.join(SCENES)}, live.")
    for name, (stage, needs, credit) in SCENES.items():
        if (name in names or not names) and (needs is None or needs.exists()):
            with Studio() as studio:
                stage(studio)
                studio.save(IMAGES / f"{name}.png", credit)
    if "live" in names or not names:
        with Studio() as studio:
            live(studio)


if __name__ == "__main__":
    main(sys.argv[1:])
