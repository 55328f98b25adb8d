"""Layers that carry a scan and the settings that prepare it."""

from dataclasses import replace
from pathlib import Path
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
from napari.layers import Image, Layer

from ...job.region import scan_source
from ...job.sources import ScanSource
from ...scan.io import Frames, Scan
from ...scan.io.angles import beside
from ...scan.prepare import PrepareSettings
from ..grid import grid_of
from ..layers import (
    OURS,
    LayerData,
    as_shown,
    contrast_of,
    pixels_of,
    projections_layer,
    require_grey,
    source_of,
)

_BLOCK_BYTES, _BLOCK_FRAMES = 2**24, 8  # at most


def scan_source_of(layer: Layer | None) -> ScanSource | None:
    source = source_of(layer)
    return source if isinstance(source, ScanSource) else None


def scan_layer(scan: Scan, preparation: PrepareSettings | None = None) -> LayerData:
    """The raw frames, read as they are looked at."""
    frames = scan.frames

    def read_block(block_info: dict) -> np.ndarray:
        return frames.read(*(slice(*ends) for ends in block_info[None]["array-location"]))

    # napari reads a whole block on the GUI thread to show one frame. Sinograms need every frame anyway.
    limit = _BLOCK_BYTES
    if as_shown(np.broadcast_to(0, frames.shape)).shape == frames.shape:
        limit = min(limit, _BLOCK_FRAMES * frames.shape[1] * frames.shape[2] * frames.dtype.itemsize)
    chunks = da.core.normalize_chunks(("auto", -1, -1), frames.shape, limit=limit, dtype=frames.dtype)
    meta = np.empty((0, 0, 0), frames.dtype)
    raw = da.map_blocks(read_block, chunks=chunks, meta=meta, name=f"frames-{uuid4().hex}")
    options: dict[str, Any] = {
        "contrast_limits": contrast_of(frames.read(slice(None, None, frames.shape[0] // 4 + 1)).astype(float))
    }
    if scan.pixel_size and scan.unit:
        options |= {"scale": (scan.pixel_size,) * 3, "units": (scan.unit,) * 3}
    return projections_layer(raw, scan_source(scan, preparation or PrepareSettings()), scan.name, **options)


def can_be_prepared(layer: Layer) -> bool:
    """A scan, or any image that the plugin did not make."""
    is_foreign = isinstance(layer, Image) and source_of(layer) is None and OURS not in layer.metadata
    return is_foreign or scan_source_of(layer) is not None


def scan_of_image(layer: Image) -> Scan:
    require_grey(layer, "projections")
    grid = grid_of(layer)
    scan = Scan(
        Frames.of(pixels_of(layer)),
        pixel_size=grid.voxel_size[-1],
        pixel_height=grid.voxel_size[-2] if layer.ndim == 3 else None,
        unit=grid.unit,
        name=layer.name,
    )
    if layer.source.path is None:
        return scan
    path = Path(layer.source.path)
    return replace(scan, angles=beside.of_file(path), files=(path,))
