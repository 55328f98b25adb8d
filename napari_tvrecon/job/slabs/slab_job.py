"""A job that runs in slabs."""

from collections.abc import Generator
from contextlib import closing
from pathlib import Path

from ...common.notes import Note, as_notes
from ...common.progress import Status, checkpoint
from ...scan.io import ome_zarr
from ...settings import SlabSettings
from ..events import Ending, Event
from ..job import Job
from ..result import Reconstruction
from ..settings import SolveSettings
from ..sources import DataSource
from .driver import solve_in_slabs

NOT_IN_SLABS = "Slabs are for scans that are read from their own frames, and for 3D images."


class SlabJob(Job):
    """Settles once, and then runs each slab as a job of its own. It cannot be steered.

    The output is its checkpoint: the same job carries on with the slabs that it still lacks.
    """

    path: Path

    def __init__(
        self,
        source: DataSource,
        settings: SolveSettings,
        path: Path,
        slabbing: SlabSettings,
        *,
        overwrite: bool = False,
        fbp: bool = False,
    ) -> None:
        super().__init__(source, settings, fbp=fbp)
        self.path, self.overwrite, self._slabbing = path, overwrite, slabbing

    @property
    def notes(self) -> tuple[Note, ...]:
        return (*self.found, *(self.verdict.notes if self.verdict else ()))

    def _steps(self) -> Generator[Event, None, None]:
        yield Status("Setting up")
        if (parts := self.source.slab_input) is None:
            raise ValueError(NOT_IN_SLABS)
        self.found = as_notes(parts.notes)
        yield from self.found
        settings = None if self.is_fbp else self.settings
        slabs = solve_in_slabs(parts, settings, self.path, self._slabbing, overwrite=self.overwrite)
        try:
            with closing(slabs):
                while True:
                    checkpoint()
                    if isinstance(event := next(slabs), Note):
                        self.found += (event,)
                    yield event
        except StopIteration as end:
            summary = end.value
        self.verdict, self.limit = summary.verdict, summary.limit
        self.ending = Ending.LIMIT if self.limit else Ending.CONVERGED
        yield from summary.verdict.notes
        volume, grid = ome_zarr.read(self.path).levels[0], (parts.voxel_size, parts.unit)
        yield Reconstruction(volume, *grid, summary.alpha, self.notes, not self.limit, _inputs=parts.files)
