"""A scan, with the settings that prepare it."""

from functools import cached_property
from pathlib import Path
from typing import Self

from ...inverse.measurement import Measurement
from ...scan.io import Scan
from ...scan.prepare import Prepared, listing_files, plan, prepare
from ...settings import PrepareSettings
from ..recipes import ScanRecipe
from ..settings import SolveSettings
from ..tuning.overview import alpha_factor, estimate, overview
from .scan_input import ScanInput
from .source import DataSource


class ScanSource(DataSource):
    """Other settings make another source. `remarks` say how the preparation was chosen."""

    def __init__(self, scan: Scan, preparation: PrepareSettings | None = None, *remarks: str) -> None:
        super().__init__(self._prepare, name=scan.name)
        self.scan, self._remarks = scan, remarks
        self.preparation = preparation or PrepareSettings()
        self.prepared: Prepared | None = None  # with the resolved settings, once loaded
        self.inputs = (*scan.files, *map(Path, listing_files(self.preparation).values()))

    @cached_property
    def slab_input(self) -> ScanInput:
        parts = ScanInput(self.scan, self.preparation)
        parts.notes = (*self._remarks, *parts.notes)
        return parts

    def suited_settings(self, *, in_slabs: bool) -> SolveSettings:
        if not in_slabs:
            self.load()
        return self.settings.suited((self.prepared or self.slab_input.plan).settings)

    def as_overview(self) -> Self:
        """Binned and thinned to what is quick to solve."""
        whole = plan(self.scan, self.preparation)
        thinned = overview(whole, self.preparation)
        text = "The whole scan is quick to reconstruct, so it is not binned."
        if thinned != self.preparation:
            text = (
                f"The whole scan would take {estimate(whole)}. This overview uses `bin={thinned.bin}` "
                f"`every={thinned.every}`; the same smoothing of the whole takes "
                f"{alpha_factor(plan(self.scan, thinned), whole):.3g} times its alpha."
            )
        return type(self)(self.scan, thinned, text)

    def _prepared(self) -> Prepared:
        return prepare(self.scan, self.preparation)

    def _prepare(self) -> Measurement:
        self.prepared = self._prepared()
        self.notes = (*self._remarks, *self.prepared.notes)
        if self.scan.source is not None:
            self.recipe = ScanRecipe(self.scan.source, self.preparation, self.prepared.settings)
            self.is_from_recipe = True
        return self.prepared.measurement
