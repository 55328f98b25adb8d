"""napari's writer hook, behind File > Save Selected Layers."""

from pathlib import Path
from typing import Any

import napari

from .waiting import load, wait_for


def write_layer(path: str, data: Any, meta: dict[str, Any]) -> list[str]:
    load()
    from ..model.saving.layer_files import writer_for
    from ..parts.binding import bench_of

    viewer = napari.current_viewer()
    wait_for("Saving", writer_for(Path(path), data, meta, bench_of(viewer).session if viewer else None))
    return [path]
