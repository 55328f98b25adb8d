"""What a result can be held against: filtered back-projection, the truth, an earlier run or a layer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from napari.layers import Image

from ...common.notes import counted
from ...scan.prepare.preview import filtered_back_projection
from ..layers import is_volume, placement, world_factors
from ..model.run import Run
from ..model.session import Session
from .lazy_volume import Found
from .volume import Volume

FBP, TRUTH = "fbp", "truth"
_SAMPLE = 2**12  # voxels; so few that every frame of a run may look


@dataclass(frozen=True)
class Reference:
    """`key` is what the user chose, and outlasts a run. `basis` is what the values come from."""

    key: object
    label: str
    basis: int
    get: Callable[[Volume], Found] = field(compare=False)  # called on the GUI thread with the volume in view


def references_for(session: Session, layer: Image) -> list[Reference]:
    found, run, viewer = [], session.run_of(layer), session.viewer

    def on_grid(run: Run, name: str, values: np.ndarray | Callable[[], np.ndarray], shown: Volume) -> Found:
        assert run.measurement is not None
        trimmed, place = run.measurement.trimmed, placement(run.measurement, run.source.origin)
        origin, voxel = np.array([place["translate"], place["scale"]]) * world_factors(viewer, layer)[-1]
        if callable(values):
            return lambda: shown.beside(name, trimmed(values()), origin, voxel)
        return shown.beside(name, trimmed(values), origin, voxel)

    if run is not None and (measurement := run.measurement) is not None:
        if measurement.geometry is not None:
            get = partial(on_grid, run, "FBP", partial(filtered_back_projection, measurement))
            found.append(Reference(FBP, "FBP (back-projection)", id(measurement), get))
        if (truth := measurement.truth) is not None:
            found.append(Reference(TRUTH, "The truth", id(truth), partial(on_grid, run, "Truth", truth)))
        for earlier in reversed(session.runs):
            if earlier.data_layer is run.data_layer and earlier.layer is None and earlier.frame is not None:
                state, alpha = earlier.frame.state, f"α = {earlier.frame.leg.settings.alpha:.3g}"
                label = f"Earlier: {alpha}, {counted(state.iteration, 'iteration')}"
                get_earlier = partial(on_grid, earlier, f"Earlier, {alpha}", state.volume)
                found.append(Reference(earlier, label, id(state), get_earlier))
    others = (other for other in reversed(viewer.layers) if other is not layer and is_volume(other))
    return [*found, *(_of_layer(session, other) for other in others if not _is_truth(other, run))]


def _is_truth(layer: Image, run: Run | None) -> bool:
    """Whether the run's data were simulated from this layer, judging by a sample."""
    truth, values = None if run is None or run.measurement is None else run.measurement.truth, layer.data
    if truth is None or not isinstance(values, np.ndarray) or values.shape != truth.shape:
        return False
    sample = slice(None, None, truth.size // _SAMPLE | 1)
    return np.array_equal(values.flat[sample].astype(truth.dtype), truth.flat[sample])


def _of_layer(session: Session, layer: Image) -> Reference:
    return Reference(layer, layer.name, id(layer.data), lambda _: Volume.of(session.viewer, layer))
