"""A quick look at what the settings give: one slice, by filtered back-projection."""

from dataclasses import dataclass, replace

import numpy as np

from ...inverse.measurement import Measurement
from ...inverse.operators import Projector, fbp
from ...settings import PrepareSettings
from ..io import Scan
from .layout import Plan
from .pipeline import laid_out, plan, read_planned

MOST_VIEWS = 500  # more would slow the preview without showing a wrong setting any better
MOST_PIXELS, FEWEST_VIEWS = 2**26, 90  # to read, which takes about a second; and for a picture at all


@dataclass(frozen=True, eq=False)
class Preview:
    plan: Plan  # of the whole job
    row: int
    image: np.ndarray
    slice: int | None = None  # of the plan's grid, unless it is the one level with the row


def preview(scan: Scan, settings: PrepareSettings, row: int | None = None) -> Preview:
    """The slice at a detector row, by default the middle one in use. A cone's row is taken as a fan."""
    job = plan(scan, settings)
    resolved = job.settings
    rows = job.rows
    starts = rows[:: resolved.bin]
    index = len(starts) // 2 if row is None else (row - rows.start) // resolved.bin
    start = starts[min(max(index, 0), len(starts) - 1)]
    if resolved.laminography or resolved.pitch or resolved.vectors:
        return _of_path(scan, job, start, (starts.index(start) + 0.5) / len(starts))
    one_row = replace(
        resolved,
        rows=(start, min(start + resolved.bin, rows.stop)),
        slices=None,
        every=resolved.every * -(-job.geometry.views // MOST_VIEWS),
        beam="parallel" if resolved.beam == "parallel" else "fan",
    )
    part, _ = read_planned(scan, laid_out(scan, one_row))
    return Preview(job, start, filtered_back_projection(part)[0])


def _of_path(scan: Scan, job: Plan, row: int, share: float) -> Preview:
    """A slice then needs many rows. It lies as far up the volume as the row does on the detector."""
    kept = range(*job.kept or job.volume_shape[:1])
    index = kept[int(share * len(kept))]
    part = job.cut(job.sections.to_back_project(range(index, index + 1)))
    affordable = min(max(MOST_PIXELS // (len(part.rows) * len(part.columns)), FEWEST_VIEWS), MOST_VIEWS)
    some = slice(None, None, -(-len(part.views) // affordable))
    part = replace(part, views=part.views[some], geometry=part.geometry.select_views(some))
    return Preview(job, row, filtered_back_projection(read_planned(scan, part)[0])[0], index)


def filtered_back_projection(measurement: Measurement) -> np.ndarray:
    if not isinstance(measurement.operator, Projector):
        raise ValueError("Filtered back-projection needs a scan, and this data is of another kind.")
    return fbp(measurement.operator, measurement.data)
