"""A support that the user draws in a Shapes or Labels layer.

The drawing becomes a mask file, whose path is the setting. So runs, slabs and copied commands treat it like
any other mask, and Live follows it like any other setting.
"""

import hashlib
from functools import partial
from typing import Any

import numpy as np
import tifffile
from napari.layers import Labels, Layer, Shapes
from psygnal import Signal
from skimage.draw import polygon2mask

from ....common.units import convert
from ....job.sources import DataSource, Grid
from ....scan.io.atomic import atomic_write
from ...grid import grid_of
from ...layers import pixels_of
from .. import folders
from ..activity import Activity
from ..solving import Solving
from ..tasks import Timer

_SETTLED_AFTER = 0.15  # seconds without a stroke
_HOW = "Draw around the object. Outside of your shapes, the volume will be zero in every slice."


class DrawnSupport:
    changed = Signal()  # `layer` is another

    def __init__(self, solving: Solving) -> None:
        self._session, self._data, self._solving = solving.session, solving.data, solving
        self.layer: Layer | None = None
        self._path: str | None = None
        self._masking = Activity(solving.session.tasks)
        self._drawing = Timer(solving.session.tasks, _SETTLED_AFTER, self._update)
        solving.data.switched.connect(self.let_go)
        solving.data.changed.connect(self._on_drawn)
        solving.settings.changed.connect(self._on_settings)
        solving.session.layers_changed.connect(self._on_layers)

    @property
    def options(self) -> list[Layer]:
        return [layer for layer in self._session.viewer.layers if isinstance(layer, Shapes | Labels)]

    def draw(self) -> None:
        """Add a Shapes layer to draw in, once napari is ready for shapes."""
        self._data.require()
        self._solving.activity.start("Getting ready to draw", compile_shapes, lambda _: self._add_shapes())

    def _add_shapes(self) -> None:
        """The layer is 2D, so that it shows in every slice."""
        if self._data.layer is None:
            return
        shown = [layer for layer in self._session.viewer.layers if layer.visible]
        grid = grid_of(shown[-1] if shown else self._data.layer)
        layer = self._session.viewer.add_shapes(
            name="Support",
            ndim=2,
            scale=grid.voxel_size[-2:],
            units=grid.unit and (grid.unit,) * 2,
            face_color="transparent",
            edge_color="#ffb454",
        )
        layer.mode = "add_ellipse"
        self.follow(layer)

    def follow(self, layer: Layer) -> None:
        self.let_go()
        self.layer, self._path = layer, self._solving.settings["support"]
        for event in _strokes(layer):
            event.connect(self._on_drawn)
        self.changed.emit()
        self._update()

    def let_go(self) -> None:
        if self.layer is not None:
            for event in _strokes(self.layer):
                event.disconnect(self._on_drawn)
            self.layer = None
            self._masking.stop()
            self.changed.emit()

    def _on_settings(self) -> None:
        if self._solving.settings["support"] != self._path:
            self.let_go()

    def _on_layers(self) -> None:
        if self.layer is not None and self.layer not in self.options:
            self.let_go()
            self._solving.settings.set(support=None)

    def _on_drawn(self) -> None:
        if self.layer is not None:
            self._drawing.start()

    def _update(self) -> None:
        layer, source = self.layer, self._data.source
        if layer is None or source is None:
            return
        grid = grid_of(layer)
        drawing = _polygons(layer) if isinstance(layer, Shapes) else pixels_of(layer)
        work = partial(_written, drawing, grid, source)
        self._masking.start("Masking", work, self._adopt, on_error=self._solving.activity.report)

    def _adopt(self, path: str | None) -> None:
        self._path = path
        self._solving.settings.set(support=path)
        if not self._solving.activity.busy:
            self._solving.activity.say("" if path else _HOW)


def compile_shapes() -> None:
    """napari compiles its code for shapes when it first meets them, which can take a quarter of a minute."""
    Shapes([np.array([[0.0, 0], [0, 9], [9, 9], [9, 0]])] * 3, shape_type=["ellipse", "rectangle", "polygon"])


def _strokes(layer: Layer) -> list[Any]:
    events = layer.events
    return [events.data, events.paint, events.set_data] if isinstance(layer, Labels) else [events.data]


def _polygons(layer: Shapes) -> list[np.ndarray]:
    """The outlines in y and x, in the layer's pixels. napari gives an ellipse as the box around it."""
    polygons = []
    for kind, points in zip(layer.shape_type, layer.data, strict=False):
        corners = np.array(points, float)[:, -2:]
        if kind == "ellipse":
            turn = np.linspace(0, 2 * np.pi, 128, endpoint=False)[:, None]
            first, second = (corners[1] - corners[0]) / 2, (corners[3] - corners[0]) / 2
            corners = corners.mean(axis=0) + np.cos(turn) * first + np.sin(turn) * second
        polygons.append(corners)
    return polygons


def mask_of(drawing: Any, grid: Grid, volume: Grid, shape: tuple[int, ...]) -> np.ndarray:
    """Polygons or labels on `grid`, on the volume's. Polygons, and labels in one slice, serve every slice."""
    ndim = min(len(shape), len(grid.voxel_size))
    to_volume = convert(1, grid.unit, volume.unit)
    step = np.array(grid.voxel_size[-ndim:]) * to_volume / volume.voxel_size[-ndim:]
    start = (np.array(grid.origin[-ndim:]) * to_volume - volume.origin[-ndim:]) / volume.voxel_size[-ndim:]
    if isinstance(drawing, list):
        mask: Any = np.zeros(shape[-2:], bool)
        for corners in drawing:
            mask |= polygon2mask(shape[-2:], start[-2:] + corners * step[-2:])
        return mask
    mask = np.asarray(drawing) > 0
    mask = mask.any(axis=tuple(range(mask.ndim - ndim)))
    if ndim == 3 and np.count_nonzero(mask.any(axis=(1, 2))) <= 1:
        mask = mask.any(axis=0)
    for axis in range(-mask.ndim, 0):
        nearest = np.rint((np.arange(shape[axis]) - start[axis]) / step[axis]).astype(int)
        inside = (nearest >= 0) & (nearest < mask.shape[axis])
        mask = mask.take(nearest, axis, mode="clip") & inside.reshape(-1, *[1] * (-1 - axis))
    return mask


def _written(drawing: Any, grid: Grid, source: DataSource) -> str | None:
    """The mask's file, which is named by what it holds; None while nothing is drawn on the volume."""
    mask = mask_of(drawing, grid, source.grid(), source.volume_shape())
    if not mask.any():
        return None
    digest = hashlib.sha256(repr(mask.shape).encode() + np.packbits(mask).tobytes()).hexdigest()[:16]
    path = folders.folder(folders.DRAWN) / f"support-{digest}.tif"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path, overwrite=True) as temporary:
            tifffile.imwrite(temporary, mask.astype(np.uint8), compression="zlib", photometric="minisblack")
    return str(path)
