"""The volume of an earlier job."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...scan.io import ome_zarr
from ..result import Reconstruction
from ..saving import is_run_file, load_run
from .store import Store


def finished_result(path: Path) -> Reconstruction:
    """Of a run file, or of slabs, which stay on disk. Slabs that are missing would read as zeros."""
    if is_run_file(path):
        if (run := load_run(path)).state is None:
            raise ValueError(f"{run.name} has not been solved yet, so there is no volume to write.")
        return Reconstruction._of(replace(run, inputs=(*run.inputs, path)), ())
    if missing := np.count_nonzero(Store.open(path).iterations() < 0):
        raise ValueError(f"{path.name} still lacks {missing} of its slabs. Finish its job first.")
    pyramid = ome_zarr.read(path)
    return Reconstruction(pyramid.levels[0], pyramid.voxel_size, pyramid.unit)
