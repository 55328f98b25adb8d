"""Remakes the screenshots in docs/images.

    xvfb-run -a -s '-screen 0 1366x768x24' python scripts/pictures.py [NAME ...]

The picture of the tooth needs ../shared/scans/tooth.h5 and is left as it is without that file.
"""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ["NAPARI_CONFIG"] = ""  # default settings, and none saved

from napari import Viewer
from PIL import Image
from qtpy.QtCore import QEventLoop, QTimer

from napari_tvrecon.plugin.app import load_demo, open_window
from napari_tvrecon.plugin.docks import PLUGIN, open_widget
from napari_tvrecon.plugin.session import session_of

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
TOOTH = ROOT.parent / "shared" / "scans" / "tooth.h5"


def settle(viewer: Viewer) -> None:
    while session_of(viewer).tasks.busy:
        idle(100)
    idle(500)


def idle(milliseconds: int) -> None:
    events = QEventLoop()
    QTimer.singleShot(milliseconds, events.quit)
    events.exec()


def reconstruct(viewer: Viewer) -> Any:
    settle(viewer)
    panel = open_widget(viewer, "Reconstruct")
    panel.run_button.click()
    settle(viewer)
    return panel


def window(viewer: Viewer) -> None:
    load_demo(viewer)
    reconstruct(viewer)


def slices(viewer: Viewer) -> None:
    viewer.theme = "light"
    window(viewer)
    open_widget(viewer, "Slices")
    open_widget(viewer, "Projections")


def tooth(viewer: Viewer) -> None:
    viewer.open(TOOTH, plugin=PLUGIN)
    reconstruct(viewer)


def sweep(viewer: Viewer) -> None:
    viewer.open_sample(PLUGIN, "t2")
    settle(viewer)
    sweeper = open_widget(viewer, "Sweep")
    sweeper.low.value, sweeper.high.value, sweeper.count.value = 0.002, 0.2, 7
    sweeper.job.button.click()


def compare(viewer: Viewer) -> None:
    viewer.open_sample(PLUGIN, "t2")
    settle(viewer)
    open_widget(viewer, "Reconstruct").fields.tau.value = 0.01
    race = open_widget(viewer, "Compare").race
    race.button.click()
    while race.busy:
        idle(100)


# Each sets the stage for the picture of its name.
SCENES: list[Callable[[Viewer], None]] = [
    window,
    slices,
    sweep,
    compare,
    *([tooth] if TOOTH.exists() else []),
]


def main(names: list[str]) -> None:
    IMAGES.mkdir(exist_ok=True)
    for scene in SCENES:
        if names and scene.__name__ not in names:
            continue
        viewer = open_window()
        scene(viewer)
        settle(viewer)
        picture = Image.fromarray(viewer.window.screenshot(flash=False)).convert("RGB")
        picture = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)
        picture.save(IMAGES / f"{scene.__name__}.png", optimize=True)
        viewer.close()


if __name__ == "__main__":
    main(sys.argv[1:])
