"""A box of a scan's full grid, which the user draws as a rectangle in the viewer."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Shapes

from ...job.tuning.overview import slice_at
from ...scan.prepare import Plan
from ..layers import discard, fill_canvas
from ..model.session import Session
from ..model.tuning.live import height_in_view

Box = tuple[tuple[int, int], ...]

_QUICK = 128**3  # voxels that are solved in seconds, and that Live can follow
_NARROWEST = 4  # voxels; less is a click, or lies beside the volume
_SHARE_OF_CANVAS = 0.7  # so that some of the overview shows around the box


def box_of(corners: np.ndarray, middle: int, shape: tuple[int, ...]) -> Box | None:
    """Of a rectangle in the slice `middle`. It is made as deep as it is wide, as far as that is quick."""
    first, stop = (
        np.round(end + 0.5).clip(0, shape[1:]).astype(int) for end in (corners.min(0), corners.max(0))
    )
    if (sides := stop - first).min() < _NARROWEST:
        return None
    depth = int(min(max(_QUICK // sides.prod(), 1), *sides, shape[0]))
    lowest = min(max(middle - depth // 2, 0), shape[0] - depth)
    return (lowest, lowest + depth), *zip(first.tolist(), stop.tolist(), strict=True)


class DrawnBox:
    """Adds a layer to draw in, which goes again once `on_drawn` has heard of a box."""

    def __init__(self, session: Session, whole: Plan, on_drawn: Callable[[Box], object]) -> None:
        self._session, self._whole, self._on_drawn = session, whole, on_drawn
        session.viewer.dims.update({"ndisplay": 2, "order": sorted(session.viewer.dims.order)})
        self.layer: Shapes = session.viewer.add_shapes(
            name="Draw a box",
            ndim=2,  # so that it shows in every slice
            scale=whole.voxel_size[1:],
            translate=whole.origin[1:],
            units=whole.settings.unit and (whole.settings.unit,) * 2,
            face_color="transparent",
            edge_color="#ffb454",
        )
        self.layer.mode = "add_rectangle"
        self.layer.events.data.connect(self._on_data)

    @property
    def is_open(self) -> bool:
        return self.layer in self._session.viewer.layers

    def close(self) -> None:
        discard(self._session.viewer, self.layer)

    def _on_data(self, event: Any) -> None:
        if (
            event.action == "added"
        ):  # later, since napari has more to do with the layer as the button is let go
            self._session.tasks.later(0, self._take)

    def _take(self) -> None:
        if not self.is_open or not self.layer.data:
            return
        middle = slice_at(self._whole, height_in_view(self._session))
        if box := box_of(self.layer.data[-1], middle, self._whole.volume_shape):
            fill_canvas(self._session.viewer, self.layer)
            self._session.viewer.scene.camera.zoom *= _SHARE_OF_CANVAS
            self.close()
            self._on_drawn(box)
