"""Reading the frames that a plan asks for, and turning them into line integrals and weights."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..io import Frames, Scan, Source, read_scan
from ..io.paths import StrPath
from ..measurement import Measurement
from ..memory import require_memory, solve_bytes
from .correction import FlatField, binned, blocks, erratic_pixels, flat_field, minus_log, repair
from .detect import plan
from .layout import Plan, whole_bins, within
from .rings import suppress_rings
from .settings import PrepareSettings
from .survey import no_usable_pixels
from .views import oriented


@dataclass(frozen=True, eq=False)
class Prepared:
    measurement: Measurement
    settings: PrepareSettings  # with everything that was detected written in
    notes: tuple[str, ...]  # what was found and done, for the user
    bad_readings: int  # if any, the last note tells of them


def prepare(scan: Scan, settings: PrepareSettings | None = None) -> Prepared:
    """Make float32 line integrals with their geometry, or refuse at once if they could not be solved.

    With the resolved settings and other `rows`, this reads only those rows and gives them the same
    numbers. When binning, such ranges must start a whole number of bins apart.
    """
    job = plan(scan, settings, check=require_room)
    require_room(job)
    data, weights, bad_count = line_integrals(scan, job)
    if weights is not None and not weights.any() and job.settings != settings:
        raise no_usable_pixels(scan)
    notes = [*scan.notes, *job.notes]
    if bad_count:
        notes.append(
            f"{bad_count} pixel readings are NaN, infinite, zero or from dead pixels. "
            "They are filled in from their neighbours and get weight zero."
        )
    measurement = Measurement(
        data, job.geometry, job.volume_shape, job.voxel_size, job.settings.unit, weights
    )
    return Prepared(measurement, job.settings, tuple(notes), bad_count)


def prepare_scan(scan: Scan | StrPath | np.ndarray, **settings: Any) -> Prepared:
    """Prepare a scan, the file or folder at a path, or an array of projections.

    The keywords are the options of ``tvrecon reconstruct``, such as ``angles="0:180"``, ``center=295.5``
    or ``rows=(10, 20)``. What is not given is read from the file or detected.
    """
    picks = {field.name: settings.pop(field.name) for field in fields(Source) if field.name in settings}
    if not isinstance(scan, Scan) and not hasattr(scan, "shape"):
        scan = read_scan(scan, **picks)
    elif picks:
        raise ValueError(f"{', '.join(picks)} can only be given with the path of a scan, or to read_scan.")
    elif not isinstance(scan, Scan):
        scan = Scan(Frames.of(scan))
    return prepare(scan, PrepareSettings(**settings))


def require_room(job: Plan) -> None:
    in_slabs = job.settings.beam == "parallel" and job.volume_shape[0] > 1
    require_memory(
        solve_bytes(job.volume_shape, job.data_shape, np.float32),
        "Reconstructing {} × {} × {} voxels".format(*job.volume_shape),
        f"Bin or crop the data{', or solve it in slabs (-o NAME.zarr)' if in_slabs else ''}.",
    )


def line_integrals(scan: Scan, job: Plan) -> tuple[np.ndarray, np.ndarray | None, int]:
    """The data, their weights if these are not all 1, and the number of bad readings."""
    settings, axes = job.settings, job.settings.axes or "vrc"
    frames = oriented(scan.frames, axes)
    rows, row_bin = whole_bins(within("rows", settings.rows, frames.shape[1]), settings.bin)
    columns, _ = whole_bins(within("columns", settings.columns, frames.shape[2]), settings.bin)
    crop = slice(rows.start, rows.stop), slice(columns.start, columns.stop)
    field = (
        flat_field(scan, axes, *crop) if settings.values == "counts" and settings.use_flats else FlatField()
    )

    data = np.empty(job.data_shape, np.float32)
    weights, bad_count = None, 0
    for block in blocks(len(data), len(rows) * len(columns)):
        views = slice(block.start * settings.every, block.stop * settings.every, settings.every)
        values = field.apply(frames.read(views, *crop))
        if settings.values != "line-integrals":
            minus_log(values, settings.i0 or 1)
        bad = ~np.isfinite(values)
        if bad.any():
            repair(values, bad)
            bad_count += int(np.count_nonzero(bad))
            weights = np.ones_like(data) if weights is None else weights
            weights[block] = binned(~bad, row_bin, settings.bin)
        data[block] = binned(values, row_bin, settings.bin)

    if weights is not None:
        erratic = erratic_pixels(weights < 1)
        bad_count += round(float(weights[:, erratic].sum()) * row_bin * settings.bin)
        weights[:, erratic] = 0
        for row in np.flatnonzero(erratic.any(axis=1)).tolist():
            repair(data[:, row], weights[:, row] == 0)
        _fill_lost_lines(data, weights.max(axis=2) == 0)
    if settings.rings:
        for row in range(data.shape[1]):
            data[:, row] = suppress_rings(data[:, row], settings.rings)
    if settings.photon_weights:
        # The variance of −log(counts / I₀) is 1 / counts, and counts are proportional to the transmission.
        transmission = np.exp(-np.maximum(data, 0))
        weights = transmission if weights is None else weights * transmission
    return data, weights, bad_count


def _fill_lost_lines(data: np.ndarray, lost: np.ndarray) -> None:
    """Fill lines without one good pixel from the neighbouring views, for FBP, which knows no weights."""
    for row in np.flatnonzero(lost.any(axis=0)):
        by_column = data[:, row].T
        repair(by_column, np.broadcast_to(lost[:, row], by_column.shape))
