"""Small jobs, and the budgets that cut them into slabs."""

from contextlib import closing
from itertools import islice
from types import SimpleNamespace

import numpy as np
import zarr

import napari_tvrecon as tv
from napari_tvrecon.compute import thread_count
from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.job.slabs import SlabJob
from napari_tvrecon.job.slabs.store import Store
from napari_tvrecon.settings import SlabSettings
from tests.scans import raw_scan, write_exchange

ANGLES = np.linspace(0, 180, 20, endpoint=False)


def phantom(slices, side=32):
    """Changes with z, and fills the first and last slices too."""
    margin = slices // 6
    return tv.shepp_logan((slices + 2 * margin, side, side))[margin:-margin].astype(np.float32)


def noisy_counts(slices, side=32):
    """Counts, flats and darks, with the axis off the middle."""
    geometry = tv.ParallelBeam(ANGLES, (slices, side + 4), center=side / 2 + 2.25)
    clean = tv.Projector(geometry, (slices, side, side)).forward(phantom(slices, side) / 10)
    return raw_scan(tv.add_noise(clean, level=0.02, seed=0))


def write_scan(path, slices=48):
    return write_exchange(path, *noisy_counts(slices), ANGLES)


def budget(source, slices):
    """So small a budget that a quarter of it goes to the arrays."""
    return 4 * source.peak_bytes(slices, thread_count())


def solve_in_slabs(parts, settings, output, slabbing=None, overwrite=False):
    """A job's events after the notes on its input, and then how it went. No settings stand for FBP."""
    source, how = (
        SimpleNamespace(name=parts.name, slab_input=parts),
        {"overwrite": overwrite, "fbp": not settings},
    )
    job = SlabJob(source, settings or SolveSettings(), output, slabbing or SlabSettings(), **how)
    counts = []
    with closing(job.events()) as events:
        for event in islice(events, 1 + len(parts.notes), None):
            counts += [event.finished] if getattr(event, "slabs", 0) else []
            yield event
    mismatch = Store.open(output).seam_mismatch()
    return SimpleNamespace(solved=counts[-1] - counts[0], seam_mismatch=mismatch, verdict=job.verdict)


def drain(reports):
    while True:
        try:
            next(reports)
        except StopIteration as end:
            return end.value


def run(source, settings, output, slices, overwrite=False, **slabbing):
    slabbing = SlabSettings(budget(source, slices), **slabbing)
    return drain(solve_in_slabs(source, settings, output, slabbing, overwrite=overwrite))


def volume_of(output):
    return zarr.open_array(output / "0", mode="r")[:]


def record(output):
    return zarr.open_group(output, mode="r").attrs["tvrecon"]


def finished(output):
    return np.flatnonzero(zarr.open_array(output / "tvrecon" / "iterations", mode="r")[:] >= 0)


def stamps(output):
    """When each chunk of the volume was written."""
    return {file: file.stat().st_mtime_ns for file in output.glob("0/c/*/*/*") if file.name.isdigit()}


def error(volume, reference):
    return np.linalg.norm(volume - reference) / np.linalg.norm(reference)
