"""What is looked at, how, and against what. It knows no Qt; the views watch it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image
from psygnal import Signal

from ..layers import is_in_view, is_volume, voxel_in_view
from ..model.session import Session
from .choices import Choices, Style, View
from .contrast import Contrast
from .lazy_volume import LazyVolume
from .references import Reference, references_for
from .volume import Volume, slider_of

_MOVES = frozenset({"data", "name", "scale", "translate", "affine", "rotate", "units", "inserted", "removed"})
_RESTYLES = frozenset({"visible", "reordered", "contrast_limits", "gamma", "colormap", "interpolation2d"})


@dataclass(frozen=True)
class Picture:
    volume: Volume
    contrast: Contrast


class Looking:
    """Follows the uppermost visible image. The crosshair is the point at which napari's sliders stand."""

    changed = Signal()  # at most once in each turn of the event loop

    def __init__(self, session: Session) -> None:
        self.session, self.viewer = session, session.viewer
        self.choices = Choices()
        self.layer: Image | None = None  # None while projections, or no image at all, are in view
        self.volume: Volume | None = None  # that of `layer`, perhaps still on disk
        self.references: list[Reference] = []
        self.pictures: list[Picture] = []  # what the stage draws: the volume, and perhaps its reference
        self._shown = LazyVolume(session, self._soon, lambda: setattr(self.choices, "view", View.SLICE))
        self._other = LazyVolume(session, self._soon, lambda: setattr(self.choices, "against", None))
        self._described: object = None
        self._moves = 0
        self._is_due = False
        self.choices.events.connect(self._on_choice)
        self.viewer.layers.events.connect(self._on_layer_event)
        self.viewer.dims.events.ndisplay.connect(self._on_ndisplay)
        self.viewer.dims.events.order.connect(self._soon)
        session.view_changed.connect(self._soon)
        session.current_changed.connect(self._soon)
        session.layer_selected.connect(self._on_selected)
        self._soon()

    @property
    def reference(self) -> Reference | None:
        return next((entry for entry in self.references if entry.key is self.choices.against), None)

    @property
    def view(self) -> View:
        """The chosen view, or the nearest that the volume allows."""
        if self.volume is None:
            return View.SLICE
        is_flat = self.volume.shape[0] == 1
        return View.THREE if is_flat and self.choices.view is not View.SLICE else self.choices.view

    @property
    def on_stage(self) -> bool:
        """Whether our own drawing takes the place of napari's."""
        return self.view is not View.SLICE or self.reference is not None

    @property
    def image(self) -> Image | None:
        """The layer in sight, even if it holds projections."""
        shown = (
            layer for layer in reversed(self.viewer.layers) if layer.visible and isinstance(layer, Image)
        )
        return self.layer or next(shown, None)

    @property
    def is_waiting(self) -> bool:
        """For a volume to be read, or a reference to be computed."""
        lacks_other = self.reference is not None and self._other.volume is None
        return self.on_stage and (self._shown.volume is None or lacks_other)

    @property
    def position(self) -> np.ndarray:
        """The middle of the voxel under the crosshair."""
        volume = self._shown.volume or self.volume
        assert volume is not None
        point = np.array((0.0, *self.viewer.dims.point)[-3:])
        index = np.clip(np.round((point - volume.origin) / volume.voxel), 0, np.array(volume.shape) - 1)
        return volume.origin + index * volume.voxel

    def point_at(self, coordinates: Mapping[int, float]) -> None:
        """Move the crosshair along these axes of the volume."""
        dims = self.viewer.dims
        moves = {dims.ndim - 3 + axis: at for axis, at in coordinates.items() if dims.ndim - 3 + axis >= 0}
        dims.set_point(list(moves), list(moves.values()))

    def stop_comparing(self) -> None:
        self.choices.against = None

    def leave_difference(self) -> None:
        """For when the result itself is expected, which a difference hides."""
        if self.choices.style is Style.DIFFERENCE:
            self.choices.against = None

    def update(self) -> None:
        """Catch up with the viewer now."""
        self._is_due = False
        layer = self.layer = self._subject()
        self.references = [] if layer is None else references_for(self.session, layer)
        if layer is None:
            self.volume = self._described = None
        elif (key := self._key_of(layer)) != self._described:
            self.volume, self._described = Volume.of(self.viewer, layer), key
        self._fetch()
        self.pictures = self._compose()
        self.changed.emit()

    def _subject(self) -> Image | None:
        """A lone slice over a volume counts only where it can be seen."""
        images = [layer for layer in self.viewer.layers if layer.visible and isinstance(layer, Image)]
        if not images or not is_volume(images[-1]):
            return None
        top, solids = images[-1], [layer for layer in images if is_volume(layer) and not _is_flat(layer)]
        is_seen = self.choices.view is View.SLICE and is_in_view(self.viewer, top)
        return solids[-1] if solids and not is_seen else top

    def _key_of(self, layer: Image) -> object:
        leading = voxel_in_view(self.viewer, layer)[:-3] if layer.ndim > 3 else ()
        return id(layer), self._moves, leading, slider_of(self.viewer)

    def _fetch(self) -> None:
        volume, reference = self.volume, self.reference
        if volume is None or not self.on_stage:
            self._shown.hold(None, lambda: None)
        else:
            self._shown.hold(self._described, lambda: volume)
        if volume is not None and reference is not None:
            self._other.hold((reference, volume.unit), lambda: reference.get(volume))
        elif volume is not None or not self.viewer.layers:
            self._other.hold(None, lambda: None)

    def _compose(self) -> list[Picture]:
        shown, other = self._shown.volume, self._other.volume
        if self.layer is None or shown is None:
            return []
        contrast = Contrast.of(self.layer)
        if other is None:
            return [Picture(shown, contrast)]
        if self.choices.style is Style.DIFFERENCE:
            return [
                Picture(replace(shown, name=f"Result − {other.name}", less=other), contrast.for_difference())
            ]
        return [Picture(shown, contrast), Picture(other, contrast)]

    def _soon(self) -> None:
        if not self._is_due:
            self._is_due = True
            self.session.tasks.post(self.update)

    def _on_choice(self, change: Any) -> None:
        if change.signal.name in ("view", "against") and self.viewer.dims.ndisplay == 3 and self._wants_stage:
            self.viewer.dims.ndisplay = 2  # or napari would go on preparing a volume that nobody sees
        self._soon()

    @property
    def _wants_stage(self) -> bool:
        return self.choices.view is not View.SLICE or self.choices.against is not None

    def _on_layer_event(self, event: Any) -> None:
        self._moves += event.type in _MOVES
        if event.type == "inserted" and is_volume(event.value) and _is_flat(event.value):
            self.session.tasks.post(partial(self._reveal, event.value))
        if event.type in _MOVES | _RESTYLES:
            self._soon()

    def _reveal(self, flat: Image) -> None:
        if flat.visible and flat in self.viewer.layers and self._subject() is not flat:
            self.choices.view = View.SLICE

    def _on_ndisplay(self) -> None:
        if self.viewer.dims.ndisplay == 3:
            self._give_way()
            if not any(self.viewer.scene.camera.angles):  # face on, a volume looks like a radiograph
                self.viewer.scene.camera.set_view_direction((0.45, -0.75, -0.5), (-1, 0, 0))

    def _on_selected(self, layer: Any) -> None:
        if not isinstance(layer, Image):  # labels, points and shapes are drawn and edited in napari's canvas
            self._give_way()

    def _give_way(self) -> None:
        with self.choices.events.blocked():
            self.choices.view, self.choices.against = View.SLICE, None
        self._soon()


def _is_flat(layer: Image) -> bool:
    return layer.ndim < 3 or layer.data.shape[-3] == 1
