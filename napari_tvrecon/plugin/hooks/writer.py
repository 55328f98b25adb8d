"""napari's writer hook, behind File > Save Selected Layers."""

from pathlib import Path
from typing import Any

import napari

from .waiting import load, wait_for


def write_layer(path: str, data: Any, meta: dict[str, Any]) -> list[str]:
    load()
    from ..model.saving.layer_files import writer_for
    from ..workbench.docking import session_of

    wait_for("Saving", writer_for(Path(path), data, meta, session_of(napari.current_viewer())))
    return [path]
