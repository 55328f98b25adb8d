"""What a result can be held against: filtered back-projection, the truth, an earlier run or a layer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from napari.layers import Image

from ...inverse.measurement import Measurement
from ...scan.prepare.preview import filtered_back_projection
from ..layers import is_volume, placement, world_factors
from ..model.run import Run
from ..model.session import Session
from .volume import Volume

FBP, TRUTH = "fbp", "truth"


@dataclass(frozen=True)
class Reference:
    """`key` is what the user chose, and outlasts a run. `basis` is what the values come from."""

    key: object
    label: str
    basis: int
    # Called on the GUI thread with the volume in view. Gives the volume, or slow work that makes it.
    get: Callable[[Volume], Volume | Callable[[], Volume]] = field(compare=False)


def references_for(session: Session, layer: Image) -> list[Reference]:
    found, run = [], session.run_of(layer)

    def placed(run: Run, name: str, values: np.ndarray, shown: Volume) -> Volume:
        return _placer(session, layer, run, shown)(name, values)

    def back_project(run: Run, measurement: Measurement, shown: Volume) -> Callable[[], Volume]:
        place = _placer(session, layer, run, shown)
        return lambda: place("FBP", filtered_back_projection(measurement))

    if run is not None and (measurement := run.measurement) is not None:
        if measurement.geometry is not None:
            get = partial(back_project, run, measurement)
            found.append(Reference(FBP, "FBP (back-projection)", id(measurement), get))
        if (truth := measurement.truth) is not None:
            found.append(Reference(TRUTH, "The truth", id(truth), partial(placed, run, "Truth", truth)))
        for earlier in reversed(session.runs):
            if earlier.data_layer is run.data_layer and earlier.layer is None and earlier.frame is not None:
                state, alpha = earlier.frame.state, f"α = {earlier.frame.leg.settings.alpha:.3g}"
                label = f"Earlier: {alpha}, {state.iteration} iterations"
                get_earlier = partial(placed, earlier, f"Earlier, {alpha}", state.volume)
                found.append(Reference(earlier, label, id(state), get_earlier))
    others = (other for other in reversed(session.viewer.layers) if other is not layer and is_volume(other))
    return [*found, *(_of_layer(session, other) for other in others)]


def _of_layer(session: Session, layer: Image) -> Reference:
    def get(_: Volume) -> Volume | Callable[[], Volume]:
        volume = Volume.of(session.viewer, layer)
        return volume if volume.in_memory else volume.read

    return Reference(layer, layer.name, id(layer.data), get)


def _placer(session: Session, layer: Image, run: Run, shown: Volume) -> Callable[[str, np.ndarray], Volume]:
    """What puts values on the grid of a run."""
    assert run.measurement is not None
    trimmed = run.measurement.trimmed
    place, factor = placement(run.measurement, run.source.origin), world_factors(session.viewer, layer)[-1]
    voxel = factor * np.array(place["scale"])
    origin = factor * np.array(place["translate"])
    return lambda name, values: shown.beside(name, trimmed(values), origin, voxel)
