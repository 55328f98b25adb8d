"""A window to pose for the pictures, and the writing of their files."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from qtpy.QtCore import QEventLoop, QTimer
from qtpy.QtWidgets import QDockWidget

from napari_tvrecon.plugin.app import open_window
from napari_tvrecon.plugin.model.run import Run
from napari_tvrecon.plugin.private import main_window
from napari_tvrecon.plugin.workbench.docking import dock_of, workbench_of
from napari_tvrecon.scan.io import Source

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
_CREDIT_HEIGHT = 24
_GREYS = np.linspace(0, 255, 64).round().astype(int)
_SMALL_WINDOW = (1000, 690)


class Studio:
    """Every method returns once the window has come to rest."""

    def __enter__(self) -> Self:
        self._home = tempfile.TemporaryDirectory()
        os.environ["TVRECON_HOME"] = self._home.name  # so that no recent files show, and none are added
        self.viewer = open_window()
        self.workbench = workbench_of(self.viewer)
        self.bench = self.workbench.bench
        return self

    def __exit__(self, *_: object) -> None:
        self.viewer.theme = "dark"
        self.viewer.close()
        self._home.cleanup()

    def wait(self, until: Callable[[], object]) -> None:
        calm = 0
        while calm < 3:  # one piece of work may start the next
            events = QEventLoop()
            QTimer.singleShot(100, events.quit)
            events.exec()
            calm = calm + 1 if until() else 0

    def settle(self) -> None:
        self.wait(lambda: not self.bench.session.tasks.busy)

    def turn_to(self, page: str) -> Any:
        self.settle()
        self.bench.place.value = page
        return self.workbench.page(page)

    def open(self, path: Path, **preparation: Any) -> None:
        self.bench.opening.open(Source(str(path)))
        self.settle()
        self.bench.preparing.settings.set(**preparation)
        self.settle()

    def reconstruct(self) -> Run:
        self.settle()
        self.workbench.run_bar.run_button.click()
        self.settle()
        run = self.bench.solving.run
        if run is None or run.frame is None:
            raise RuntimeError(self.bench.solving.status)
        return run

    def look(self, **choices: Any) -> None:
        page = self.turn_to("Look")
        for name, value in choices.items():
            setattr(page.looking.choices, name, value)
        self.settle()

    def shrink(self) -> None:
        """Leave only the image and the workbench, in a small window."""
        window = main_window(self.viewer)
        for dock in window.findChildren(QDockWidget):
            dock.setVisible(dock is dock_of(self.workbench))
        window.menuBar().hide()
        window.statusBar().hide()
        self.settle()
        window.resize(*_SMALL_WINDOW)

    def shoot(self) -> Image.Image:
        return Image.fromarray(self.viewer.window.screenshot(flash=False)).convert("RGB")

    def save(self, path: Path, credit: str) -> None:
        self.settle()
        picture = self.shoot()
        if credit:
            picture = picture.crop((0, 0, picture.width, picture.height + _CREDIT_HEIGHT))
            spot, font = (picture.width - 8, picture.height - _CREDIT_HEIGHT // 2), ImageFont.load_default(14)
            ImageDraw.Draw(picture).text(spot, credit, "#c8ccd4", font, anchor="rm")
        picture.quantize(palette=_palette([picture]), dither=Image.Dither.NONE).save(path, optimize=True)


def save_animation(frames: list[tuple[Image.Image, int]], path: Path) -> None:
    """Each frame comes with its milliseconds. With one palette, only what changes is stored."""
    palette = _palette([picture for picture, _ in frames[:: len(frames) // 5]] + [frames[-1][0]])
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture, _ in frames)
    first.save(
        path, save_all=True, append_images=rest, duration=[time for _, time in frames], loop=0, optimize=True
    )


def _palette(pictures: list[Image.Image]) -> Image.Image:
    """It has pure greys for the volumes, which would otherwise take the tint of the window."""
    stacked = Image.fromarray(np.concatenate(pictures))
    palette = stacked.quantize(255 - len(_GREYS), Image.Quantize.MAXCOVERAGE, kmeans=2)
    palette.putpalette([*palette.getpalette(), *np.repeat(_GREYS, 3).tolist()])
    return palette
