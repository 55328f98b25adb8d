"""Saving a layer that napari hands over. Its dialog has asked before replacing a file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image

from ....job.saving import run_file, save_run
from ....scan.io.atomic import atomic_write
from ....scan.io.volumes import save_volume
from ...grid import grid_of
from ...layers import OURS
from ..session import Session
from .saving import inputs_in_use


def writer_for(path: Path, data: Any, meta: dict[str, Any], session: Session | None) -> Callable[[], object]:
    """The slow part, which any thread may call. `meta` is the layer's state."""
    suffix, inputs = path.suffix.lower(), inputs_in_use(session) if session else []
    if suffix in run_file.SUFFIXES:
        runs = session.runs if session else []
        run = next((run for run in runs if run.layer is not None and run.layer.data is data), None)
        if run is None or run.frame is None:
            raise ValueError(f"{meta['name']} is not the result of a run. Save it as TIFF, MRC or .npy.")
        frame = run.frame
        return lambda: save_run(path, run.job.snapshot(frame), overwrite=True, inputs=inputs)
    # napari may pick our writer for any TIFF, and others' layers should be saved as they always were.
    is_foreign = suffix in (".tif", ".tiff") and OURS not in meta["metadata"]
    return partial(_write_as_napari_does if is_foreign else _write_volume, path, data, meta, inputs)


def _write_as_napari_does(path: Path, data: Any, meta: dict[str, Any], inputs: list[Path]) -> None:
    from napari_builtins.io import napari_write_image

    with atomic_write(path, overwrite=True, inputs=inputs) as temporary:
        napari_write_image(str(temporary), data, meta)


def _write_volume(path: Path, data: Any, meta: dict[str, Any], inputs: list[Path]) -> None:
    if meta["rgb"] or len(meta["scale"]) > 3:
        raise ValueError(f"{meta['name']} is no grey 2D or 3D volume. Split it, and save its parts.")
    placed = {name: meta[name] for name in ("scale", "units", "rotate", "shear", "affine")}
    grid = grid_of(Image(np.zeros((1,) * len(meta["scale"])), **placed))
    volume = np.asarray(data[0] if meta["multiscale"] else data)
    save_volume(path, volume, voxel_size=grid.voxel_size, unit=grid.unit, overwrite=True, inputs=inputs)
