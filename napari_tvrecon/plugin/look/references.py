"""What a result can be held against: filtered back-projection, the truth, an earlier run or a layer."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from napari.layers import Image

from ...inverse.operators import Projector, fbp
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


def run_of(session: Session, layer: Image | None) -> Run | None:
    return next((run for run in session.runs if run.layer is layer and layer is not None), None)


def references_for(session: Session, layer: Image) -> list[Reference]:
    found, run = [], run_of(session, layer)
    if run is not None and run.measurement is not None:
        found += _of_measurement(session, layer, run)
        for earlier in reversed(session.runs):
            if earlier.data_layer is run.data_layer and earlier.layer is None and earlier.frame is not None:
                found.append(_of_run(session, layer, earlier))
    for other in reversed(session.viewer.layers):
        if other is not layer and is_volume(other):
            found.append(_of_layer(session, other))
    return found


def _of_measurement(session: Session, layer: Image, run: Run) -> list[Reference]:
    assert run.measurement is not None
    measurement, truth, found = run.measurement, run.measurement.truth, []
    if measurement.geometry is not None:

        def back_project(shown: Volume) -> Callable[[], Volume]:
            place = _placer(session, layer, run, shown)

            def work() -> Volume:
                assert isinstance(measurement.operator, Projector)
                return place("FBP", fbp(measurement.operator, measurement.data))

            return work

        found.append(Reference(FBP, "FBP (back-projection)", id(measurement), back_project))
    if truth is not None:
        found.append(
            Reference(
                TRUTH,
                "The truth",
                id(truth),
                lambda shown: _placer(session, layer, run, shown)("Truth", truth),
            )
        )
    return found


def _of_run(session: Session, layer: Image, run: Run) -> Reference:
    assert run.frame is not None
    state, alpha = run.frame.state, run.frame.leg.settings.alpha
    label = f"Earlier: α = {alpha:.3g}, {state.iteration} iterations"
    name = f"Earlier, α = {alpha:.3g}"
    return Reference(
        run, label, id(state), lambda shown: _placer(session, layer, run, shown)(name, state.volume)
    )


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
