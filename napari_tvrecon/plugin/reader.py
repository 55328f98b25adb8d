"""napari's reader hook: a scan becomes a lazy layer that Reconstruct accepts."""

from collections.abc import Callable

import dask.array as da

from ..io import looks_like_scan, read_scan
from ..prepare import prepare
from .layers import LayerData, projections_layer
from .source import DataSource


def get_reader(path: str | list[str]) -> Callable[[str], list[LayerData]] | None:
    return _read if isinstance(path, str) and looks_like_scan(path) else None


def _read(path: str) -> list[LayerData]:
    scan = read_scan(path)
    frames = scan.frames

    def read_block(block_info: dict) -> object:
        return frames.read(*(slice(*ends) for ends in block_info[None]["array-location"]))

    chunks = da.core.normalize_chunks(("auto", -1, -1), frames.shape, limit=2**24, dtype=frames.dtype)
    raw = da.map_blocks(read_block, chunks=chunks, dtype=frames.dtype)
    return [projections_layer(raw, DataSource(lambda: prepare(scan).measurement), scan.name)]
