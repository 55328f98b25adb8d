"""The entries under File > Open Sample."""

from collections.abc import Callable
from typing import Any

import napari

from .waiting import bring_up, wait_for


def _entry(key: str) -> Callable[[], list[Any]]:
    def open_sample() -> list[Any]:
        bring_up(napari.current_viewer())
        from ..model.data.simulated import SAMPLES

        return wait_for("Making the sample", lambda: list(SAMPLES[key]()))

    return open_sample


demo, t1, t2 = map(_entry, ("demo", "t1", "t2"))
raw_scan, cone_scan, scanner_folder = map(_entry, ("raw_scan", "cone_scan", "scanner_folder"))
