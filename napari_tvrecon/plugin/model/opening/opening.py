"""Opening scans, runs and matrices in the background."""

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
from ....scan.io.finding import is_matrix_problem
from ....scan.io.reading import list_arrays
from ....settings import PrepareSettings
from ...layers import LayerData, add_layer, present
from ..activity import Activity
from ..data import simulated
from ..data.images import FILE
from ..output_layer import output_layer
from ..scan_layers import scan_layer, scan_source_of
from ..solving import Solving
from ..tasks import ignore
from .recent import Recent, path_of
from .reopening import Reopened


class Question(NamedTuple):
    """A file does not say all. The answer is to open `source` again with more filled in."""

    source: Source
    about: UnknownLayoutError | ChoiceError
    again: bool = False


Rest = Reopened | Question | Path | None  # a path is that of a matrix with its data


def read(source: Source, preparation: PrepareSettings | None = None) -> tuple[list[LayerData], Rest]:
    """The layers of a scan, a run or an output, and what is to be taken up once they are in the viewer."""
    if isinstance(source.path, str) and is_run_file(source.path):
        return (run := Reopened(source.path)).layers, run
    if isinstance(source.path, str) and is_output(Path(source.path)):
        return [output_layer(Path(source.path))], None
    if isinstance(source.path, str) and not source.changed() and is_matrix_problem(source.path):
        return [], Path(source.path)
    try:
        return [scan_layer(read_scan(**asdict(source)), preparation)], None
    except (UnknownLayoutError, ChoiceError) as error:
        return [], Question(source, error)


class Opening:
    asked = Signal(object)  # a Question

    def __init__(self, solving: Solving) -> None:
        self.activity = Activity(solving.session.tasks)
        self.recent = Recent()
        self._viewer, self._data, self._solving = solving.session.viewer, solving.data, solving
        solving.session.layer_added.connect(self._remember)

    @property
    def source(self) -> Source | None:
        """The files of the chosen scan."""
        current = scan_source_of(self._data.layer)
        return current.scan.source if current else None

    def open(self, source: Source, *, again: bool = False) -> None:
        """With `again`, the scan takes the place and the settings of the chosen one."""
        old = self._data.layer if again else None
        current = scan_source_of(old)

        def show(outcome: tuple[list[LayerData], Rest]) -> None:
            layers, rest = outcome
            for layer_data in layers:
                add_layer(self._viewer, layer_data) if rest else present(self._viewer, layer_data, old)
            self.take_up(rest._replace(again=again) if isinstance(rest, Question) else rest)

        work = partial(read, source, current.preparation if current else None)
        self.activity.start(f"Opening {path_of(source).name}", work, show)

    def take_up(self, rest: Rest) -> None:
        if isinstance(rest, Reopened):
            rest.join(self._solving)
            self.recent.add(Source(str(rest.path)))
        elif isinstance(rest, Path):
            self.open_matrix(rest, rest)
        elif rest is not None:
            self.asked.emit(rest)

    def reopen(self, **changes: Any) -> None:
        """Open the chosen scan again with other flats, darks or another entry."""
        if self.source is not None:
            self.open(replace(self.source, **changes), again=True)

    def pick_arrays(self) -> None:
        if (source := self.source) is not None:

            def ask(arrays: dict[str, tuple[int, ...]]) -> None:
                self.asked.emit(Question(source, UnknownLayoutError(path_of(source), arrays), again=True))

            self.activity.start("Opening", partial(list_arrays, source), ask)

    def try_phantom(self) -> None:
        add = partial(add_layer, self._viewer)
        self.activity.start("Simulating a scan of the phantom", simulated.demo, ignore, on_item=add)

    def open_matrix(self, matrix: Path, data: Path) -> None:
        """napari opens no vector as a layer, so this adds it as an image of one row."""

        def read_data() -> np.ndarray:
            from ....scan.io import matrices

            return np.atleast_2d(matrices.read_vector(data, matrices.read_matrix(matrix).shape[0]).squeeze())

        def show(values: np.ndarray) -> None:
            self._viewer.add_image(values, name=data.stem, rgb=False, metadata={FILE: str(data.absolute())})
            self._data.model.set(kind="matrix", matrix=str(matrix.absolute()))

        self.activity.start("Reading the matrix", read_data, show)

    def _remember(self, layer: Layer) -> None:
        if (added := scan_source_of(layer)) is not None and added.scan.source is not None:
            self.recent.add(added.scan.source)
