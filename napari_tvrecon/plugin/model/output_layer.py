"""The lazy layer of an output, finished or not."""

from pathlib import Path

import dask.array as da

from ...job.slabs.record import Record
from ...job.slabs.store import Store
from ...scan.io import ome_zarr
from ..layers import OURS, VALUE_UNIT, LayerData, contrast_of

OUTPUT = "tvrecon output"  # the key of its path, in the layer's metadata


def output_layer(path: Path) -> LayerData:
    """Unfinished slabs read as zeros, so the contrast comes from the finished ones."""
    store, pyramid = Store.open(path), ome_zarr.read(path)
    record = Record.of(path)
    is_scan = record is not None and "beam" in record.job
    value_unit = f"/{pyramid.unit}" if pyramid.unit and is_scan else ""
    options = {
        "name": path.name.removesuffix(path.suffix).removesuffix(".ome"),
        "multiscale": True,
        "rgb": False,
        "cache": False,  # slabs arrive while it is shown
        "scale": pyramid.voxel_size,
        "units": pyramid.unit and (pyramid.unit,) * 3,
        "contrast_limits": contrast_of(store.sample()),
        "metadata": {OURS: True, OUTPUT: path.resolve(), VALUE_UNIT: value_unit},
    }
    # napari crops a level before it picks the slice, and a bare Zarr array would then read every slice.
    levels = [da.from_array(level, (level.chunks[0], -1, -1), name=False) for level in pyramid.levels]
    return levels, options, "image"
