"""A pair on other paths, per voxel and view, against one of a circular cone."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import napari_tvrecon as tv
from napari_tvrecon.scan.prepare.layout import lay_out
from napari_tvrecon.settings import PrepareSettings

from .common import Row, in_turns, show
from .projectors import pair_timer

SIDE, VIEWS = 160, 48
CONE = {
    "beam": "cone",
    "source_origin": 4 * SIDE,
    "source_detector": 8 * SIDE,
    "pixel_size": 2,
    "pixel_height": 2,
}
LEANS = (15, 30, 45, 55)
PATHS: dict[str, dict[str, Any]] = {
    "A helix of two turns": CONE | {"pitch": SIDE / 2},
    "A cone with a slant and shifts": CONE
    | {"slant": 5, "shifts": np.random.default_rng(0).normal(size=(VIEWS, 2))},
    **{f"Parallel laminography at {lean}°": {"beam": "parallel", "laminography": lean} for lean in LEANS},
    **{f"Cone laminography at {lean}°": CONE | {"laminography": lean} for lean in LEANS},
    "A tilted cone, not resampled": CONE | {"tilt": 1, "resample": False},
}


def rows() -> Iterator[Row]:
    circle = _projector(CONE)
    for name, settings in PATHS.items():
        path = _projector(settings)
        ours, theirs = in_turns(
            *(pair_timer(each, np.ones(each.volume_shape, np.float32)) for each in (path, circle))
        )
        ratio = ours / theirs * math.prod(circle.volume_shape) / math.prod(path.volume_shape)
        yield Row(name, show(ours), f"A circle, {show(theirs)}", ratio, "" if "tilt" in settings else "≤ 2")


def _projector(settings: dict[str, Any]) -> tv.Projector:
    angles = np.arange(VIEWS) * (720 if "pitch" in settings else 360) / VIEWS
    plan = lay_out(PrepareSettings(**settings), angles, (SIDE, SIDE), [])
    return tv.Projector(plan.geometry, plan.volume_shape, voxel_size=plan.voxel_size)
