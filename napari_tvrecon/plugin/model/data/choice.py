"""The one layer that all steps work on."""

from weakref import WeakKeyDictionary, WeakSet

from napari.layers import Image, Layer
from psygnal import Signal

from ....job.sources import DataSource
from ...grid import grid_of
from ...layers import OURS, pixels_of, source_of
from ..session import Session
from ..values import Draft
from .images import ImageModel

NO_DATA = "There is no data yet. Open a scan or try the phantom, under Data."
_VERBS = {"noise": "Denoise", "gaussian": "Deblur", "psf": "Deblur"}


class DataChoice:
    """It follows the layer list's selection, and from a result back to its data.

    A plain image gets its source from `model`. Those sources live here and not on the layers, so that these
    stay free to be prepared as scans.
    """

    switched = Signal()  # to other data, whose own settings now apply; `changed` follows
    changed = Signal()  # the layer, its source or the problem

    def __init__(self, session: Session) -> None:
        self.layer: Layer | None = None
        self.source: DataSource | None = None
        self.problem = NO_DATA  # why there is no source
        self.is_image = False
        self.model = Draft(ImageModel())
        self._session, self._layers = session, session.viewer.layers
        self._known: WeakKeyDictionary[Layer, tuple[object, DataSource, object]] = WeakKeyDictionary()
        self._models: WeakKeyDictionary[Layer, ImageModel] = WeakKeyDictionary()
        self._admitted: WeakSet[Layer] = WeakSet()
        self.model.changed.connect(self.refresh)
        session.layers_changed.connect(self.refresh)
        session.layer_selected.connect(self._follow)

    @property
    def options(self) -> list[Layer]:
        return [layer for layer in self._layers if self._accepts(layer)]

    @property
    def name(self) -> str:
        return "" if self.layer is None else self.layer.name

    @property
    def verb(self) -> str:
        """What a run does to this data."""
        return _VERBS.get(self.model["kind"], "Reconstruct") if self.is_image else "Reconstruct"

    def choose(self, layer: Layer | None) -> None:
        """Without a layer, or with one that cannot be data, this takes the newest that can."""
        options = self.options
        if layer not in options:
            layer = options[-1] if options else None
        is_image = layer is not None and source_of(layer) is None
        # An image that has been prepared as a scan is other data too.
        is_other = layer is not self.layer or is_image != self.is_image
        before = self.source, self.problem
        self.layer, self.is_image = layer, is_image
        if is_other and is_image:
            self.model.value = self._models.get(layer, ImageModel())
        try:
            self.source, self.problem = self._source(), ""
        except ValueError as error:
            self.source, self.problem = None, str(error)
        if is_other:
            self.switched.emit()
        if is_other or before != (self.source, self.problem):
            self.changed.emit()

    def choose_selected(self) -> None:
        """Take the selected image, even if it is one of the plugin's own volumes."""
        layer = self._layers.selection.active
        if not isinstance(layer, Image):
            raise ValueError("Select one image layer first.")
        self._admitted.add(layer)
        self.choose(layer)

    def refresh(self) -> None:
        self.choose(self.layer)

    def require(self) -> DataSource:
        self.refresh()  # an image's pixels or scale may have changed
        if self.source is None:
            raise ValueError(self.problem)
        return self.source

    def _accepts(self, layer: Layer) -> bool:
        is_image = isinstance(layer, Image) and (OURS not in layer.metadata or layer in self._admitted)
        return is_image or source_of(layer) is not None

    def _follow(self, layer: Layer | None) -> None:
        layer = next((run.data_layer for run in self._session.runs if run.layer is layer), layer)
        if layer is not None and self._accepts(layer):
            self.choose(layer)

    def _source(self) -> DataSource | None:
        """The layer's own source, or else one for the image and the model, which lasts until they change."""
        layer = self.layer
        if layer is None:
            raise ValueError(NO_DATA)
        if not self.is_image:
            return source_of(layer)
        model = self._models[layer] = self.model.value
        recipe, used = model.recipe_for(layer), [layer, model.psf] if model.kind == "psf" else [layer]
        key = recipe, [(id(pixels_of(each)), grid_of(each)) for each in used]
        if layer not in self._known or self._known[layer][0] != key:
            # With the arrays, so that no other can get the id of one.
            self._known[layer] = key, model.source_for(layer), list(map(pixels_of, used))
        return self._known[layer][1]
