"""Opening scans, runs and matrices in the background."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Layer
from psygnal import Signal

from ....job.saving import is_run_file
from ....job.slabs.record import is_output
from ....scan.io import ChoiceError, Source, UnknownLayoutError, read_scan
from ....scan.io.reading import list_arrays
from ...layers import LayerData, add_layer, bring_forward, source_of
from ..activity import Activity
from ..data import simulated
from ..data.choice import DataChoice
from ..data.images import FILE
from ..output_layer import output_layer
from ..scan_layers import scan_layer, scan_source_of
from ..session import Session
from ..solving import Solving
from ..tasks import ignore
from .recent import Recent, path_of
from .reopening import Reopened


class Question(NamedTuple):
    """A file does not say all. The answer is to open `source` again with more filled in."""

    source: Source
    about: Mapping[str, tuple[int, ...]] | ChoiceError  # the shapes of arrays to pick from, or a choice
    again: bool


class Opening:
    asked = Signal(object)  # a Question

    def __init__(self, session: Session, data: DataChoice, solving: Solving) -> None:
        self.activity = Activity(session.tasks)
        self.recent = Recent()
        self._viewer, self._data, self._solving = session.viewer, data, solving
        session.layer_added.connect(self._remember)

    @property
    def source(self) -> Source | None:
        """The files of the chosen scan."""
        current = scan_source_of(self._data.layer)
        return current.scan.source if current else None

    def open(self, source: Source, *, again: bool = False) -> None:
        """With `again`, the scan takes the place and the settings of the chosen one."""
        old = self._data.layer if again else None
        current = scan_source_of(old)

        def read() -> LayerData | Question | Reopened:
            if isinstance(source.path, str) and is_run_file(source.path):
                return Reopened(source.path)
            if isinstance(source.path, str) and is_output(Path(source.path)):
                return output_layer(Path(source.path))
            try:
                return scan_layer(read_scan(**asdict(source)), current.preparation if current else None)
            except UnknownLayoutError as error:
                return Question(source, error.arrays, again)
            except ChoiceError as error:
                return Question(source, error, again)

        def show(outcome: LayerData | Question | Reopened) -> None:
            if isinstance(outcome, Question):
                self.asked.emit(outcome)
            elif isinstance(outcome, Reopened):
                for layer_data in outcome.layers.values():
                    add_layer(self._viewer, layer_data)
                self.join(outcome)
            else:
                if old is not None and old in self._viewer.layers:
                    self._viewer.layers.remove(old)
                if source_of(layer := add_layer(self._viewer, outcome)) is None:
                    bring_forward(self._viewer, layer)

        self.activity.start(f"Opening {path_of(source).name}", read, show)

    def reopen(self, **changes: Any) -> None:
        """Open the chosen scan again with other flats, darks or another entry."""
        if self.source is not None:
            self.open(replace(self.source, **changes), again=True)

    def pick_arrays(self) -> None:
        if (source := self.source) is not None:
            listing = partial(list_arrays, source)
            self.activity.start(
                "Opening", listing, lambda arrays: self.asked.emit(Question(source, arrays, True))
            )

    def join(self, run: Reopened) -> None:
        """Take up a run whose layers are in the viewer."""
        run.join(self._viewer, self._data, self._solving)
        self.recent.add(Source(str(run.path)))

    def try_phantom(self) -> None:
        add = partial(add_layer, self._viewer)
        self.activity.start("Simulating a scan of the phantom", simulated.demo, ignore, on_item=add)

    def open_matrix(self, matrix: Path, data: Path) -> None:
        """napari opens no vector as a layer, so this adds it as an image of one row."""

        def read() -> np.ndarray:
            from ....scan.io import matrices

            return np.atleast_2d(matrices.read_vector(data, matrices.read_matrix(matrix).shape[0]).squeeze())

        def show(values: np.ndarray) -> None:
            self._viewer.add_image(values, name=data.stem, rgb=False, metadata={FILE: str(data.absolute())})
            self._data.model.set(kind="matrix", matrix=str(matrix.absolute()))

        self.activity.start("Reading the matrix", read, show)

    def _remember(self, layer: Layer) -> None:
        if (added := scan_source_of(layer)) is not None and added.scan.source is not None:
            self.recent.add(added.scan.source)
