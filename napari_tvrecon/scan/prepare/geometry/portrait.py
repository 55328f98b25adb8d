"""Whether a file of vectors is for the frames as they are stored, or for FleX-ray's portrait mode."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....common.progress import checkpoint
from ....inverse.operators import Projector
from ...io.vectors import read_vectors
from ..beam import listed_beam, upright_axes
from ..layout import lay_out
from ..survey import Survey

SIDE, VIEWS, STEPS = 24, 48, 12  # so small a volume, after so few steps, cannot fit views that are misplaced
CLEAR = 0.7  # the misfit of one reading over that of the other; a ball at the middle gives 1


def decide_portrait(survey: Survey) -> None:
    path = Path(survey.settings.vectors or "")
    if survey.settings.portrait is not None or path.suffix.lower() != ".geom":
        survey.settle(portrait=bool(survey.settings.portrait))
        return
    stored, turned = survey.remembered(_misfits, path)
    is_portrait, axes = turned < stored, survey.settings.axes or "vrc"
    survey.settle(portrait=is_portrait)
    if min(stored, turned) > CLEAR * max(stored, turned):
        text = "The views hardly show whether the vectors are for frames in portrait mode"
        survey.note(f"{text}, so that is a guess (`portrait={is_portrait}`).", "warning", "portrait")
    elif is_portrait:
        text = "The vectors fit the frames turned by a quarter and taken from last to first (`portrait`)."
        survey.note(text, "mended", "portrait")
    if survey.asked.axes is None:
        survey.settle(axes=upright_axes(read_vectors(path), axes, is_portrait))


def _misfits(survey: Survey, path: Path) -> list[float]:
    table, factor = read_vectors(path), max(min(max(survey.detector) // SIDE, min(survey.detector) // 2), 1)
    views, axes = survey.good_views[:: max(len(survey.good_views) // VIEWS, 1)], survey.settings.axes or "vrc"
    values, found = survey.read(views, bin=factor).values, []
    for is_portrait in (False, True):
        order = upright_axes(table, axes, is_portrait)
        detector, data = (survey.detector, values) if order == axes else (survey.detector[::-1], values.mT)
        whole: dict[str, Any] = dict.fromkeys(("rows", "columns", "slices", "voxel_size"))
        settings = replace(survey.settings, **whole, axes=order, portrait=is_portrait, bin=factor, every=1)
        beam = listed_beam(table, settings, detector).select_views(views)
        plan = lay_out(replace(settings, pad=0.25, pad_ends=True), beam, detector, [])
        found.append(_misfit(Projector(plan.geometry, plan.volume_shape, voxel_size=plan.voxel_size), data))
    return found


def _misfit(projector: Projector, data: np.ndarray) -> float:
    """What some conjugate gradient steps leave of the data."""
    residual, way, before = np.array(data, order="C"), np.zeros(projector.volume_shape, data.dtype), np.inf
    for _ in range(STEPS):
        checkpoint()
        gradient = projector.adjoint(residual)
        size = np.square(gradient).sum()
        way, before = gradient + way * (size / before), size
        change = projector.forward(way)
        residual -= change * (size / np.square(change).sum())
    return float(np.linalg.norm(residual))
