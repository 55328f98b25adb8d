"""napari's writer hook, behind File > Save Selected Layers. The dialog has asked before replacing a file."""

from pathlib import Path
from typing import Any

import napari
import numpy as np

from ...io.atomic import atomic_write
from ...io.volumes import save_volume
from ...saving import run_file, save_run
from ..layers import OURS
from ..session import session_of
from ..source import source_of


def write_layer(path: str, data: Any, meta: dict[str, Any]) -> list[str]:
    viewer, file = napari.current_viewer(), Path(path)
    suffix, inputs = file.suffix.lower(), inputs_in_use(viewer) if viewer else []
    if suffix in run_file.SUFFIXES:
        runs = session_of(viewer).runs if viewer else []
        run = next((run for run in runs if run.layer is not None and run.layer.data is data), None)
        if run is None or run.frame is None:
            raise ValueError(f"{meta['name']} is not the result of a run. Save it as TIFF, MRC or .npy.")
        save_run(file, run.snapshot(run.frame.state), overwrite=True, inputs=inputs)
    elif suffix in (".tif", ".tiff") and OURS not in meta["metadata"]:
        # napari may pick this writer for any TIFF, and others' layers should be saved as they always were.
        from napari_builtins.io import napari_write_image

        with atomic_write(file, overwrite=True, inputs=inputs) as temporary:
            napari_write_image(str(temporary), data, meta)
    else:
        if meta["rgb"] or len(meta["scale"]) > 3:
            raise ValueError(f"{meta['name']} is no grey 2D or 3D volume. Split it, and save its parts.")
        volume, unit = np.asarray(data[0] if meta["multiscale"] else data), meta["units"][-1]
        unit = None if unit.dimensionless or str(unit) == "pixel" else f"{unit:~}"
        save_volume(file, volume, voxel_size=np.abs(meta["scale"]), unit=unit, overwrite=True, inputs=inputs)
    return [path]


def inputs_in_use(viewer: napari.Viewer) -> list[Path]:
    """The files behind all data in the window, which no save may replace."""
    sources = [*(run.source for run in session_of(viewer).runs), *map(source_of, viewer.layers)]
    return [path for source in sources if source is not None for path in source.inputs]
