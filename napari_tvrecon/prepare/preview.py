"""A quick look at what the settings give: one slice, by filtered back-projection."""

from dataclasses import dataclass, replace

import numpy as np

from ..io import Scan
from ..measurement import Measurement
from ..operators import Projector, fbp
from .detect import plan
from .layout import Plan, within
from .pipeline import prepare
from .settings import PrepareSettings
from .views import oriented

MOST_VIEWS = 500


@dataclass(frozen=True, eq=False)
class Preview:
    plan: Plan  # of the whole job
    row: int
    image: np.ndarray


def preview(scan: Scan, settings: PrepareSettings, row: int | None = None) -> Preview:
    """The slice at a detector row, by default the middle one in use. A cone's row is taken as a fan."""
    job = plan(scan, settings)
    resolved = job.settings
    rows = within("rows", resolved.rows, oriented(scan.frames, resolved.axes or "vrc").shape[1])
    starts = rows[:: resolved.bin]
    index = len(starts) // 2 if row is None else (row - rows.start) // resolved.bin
    start = starts[min(max(index, 0), len(starts) - 1)]
    one_row = replace(
        resolved,
        rows=(start, min(start + resolved.bin, rows.stop)),
        every=resolved.every * -(-job.geometry.views // MOST_VIEWS),
        beam="parallel" if resolved.beam == "parallel" else "fan",
    )
    return Preview(job, start, filtered_back_projection(prepare(scan, one_row).measurement)[0])


def filtered_back_projection(measurement: Measurement) -> np.ndarray:
    if not isinstance(measurement.operator, Projector):
        raise ValueError("Filtered back-projection needs a scan, and this data is of another kind.")
    return fbp(measurement.operator, measurement.data)
