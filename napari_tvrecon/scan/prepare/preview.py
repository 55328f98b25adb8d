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


@dataclass(frozen=True, eq=False)
class Preview:
    plan: Plan  # of the whole job
    row: int
    image: np.ndarray


def preview(scan: Scan, settings: PrepareSettings, row: int | None = None) -> Preview:
    """The slice at a detector row, by default the middle one in use. A cone's row is taken as a fan."""
    job = plan(scan, settings)
    resolved = job.settings
    rows = job.rows
    starts = rows[:: resolved.bin]
    index = len(starts) // 2 if row is None else (row - rows.start) // resolved.bin
    start = starts[min(max(index, 0), len(starts) - 1)]
    one_row = replace(
        resolved,
        rows=(start, min(start + resolved.bin, rows.stop)),
        slices=None,
        every=resolved.every * -(-job.geometry.views // MOST_VIEWS),
        beam="parallel" if resolved.beam == "parallel" else "fan",
    )
    part, _ = read_planned(scan, laid_out(scan, one_row))
    return Preview(job, start, filtered_back_projection(part)[0])


def filtered_back_projection(measurement: Measurement) -> np.ndarray:
    if not isinstance(measurement.operator, Projector):
        raise ValueError("Filtered back-projection needs a scan, and this data is of another kind.")
    return fbp(measurement.operator, measurement.data)
