"""A region of a scan at full resolution, with an overview that accounts for the rest."""

import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from ..common.memory import require_memory, solve_bytes
from ..common.notes import Note, is_warning
from ..common.progress import finish, phase, steps
from ..inverse.measurement import Measurement
from ..inverse.operators import Projector
from ..inverse.region import Windows, resampled, shadow_of
from ..scan.detector.fit import held_against
from ..scan.io import Scan
from ..scan.io.errors import sides
from ..scan.prepare import Plan, Prepared, PrepareSettings, plan
from ..scan.prepare.cache import cached
from ..scan.prepare.chain import BLOCK_PIXELS
from ..scan.prepare.layout import within
from ..scan.prepare.pipeline import laid_out, read_planned
from .events import Iterate
from .job import Job
from .settings import SolveSettings
from .sources import ScanSource
from .tuning.overview import alpha_factor, overview
from .verdict import Verdict

# Voxels (z, y, x) that are solved around the region. They take up what the overview misses near its faces.
_MARGINS = (4, 16, 16)
_MENDED = Note(
    "The detector's flaws are mended, as far as the overview shows them up.", "mended", "detector_model"
)


class Overview(NamedTuple):
    """It is solved with the default settings, so that a region depends on nothing but its own."""

    volume: np.ndarray
    plan: Plan
    alpha: float
    doubts: tuple[Note, ...]

    @classmethod
    def of(cls, source: ScanSource, last: Iterate, verdict: Verdict) -> Self:
        doubts = tuple(note for note in verdict.notes if is_warning(note))
        if verdict.failed:
            raise ValueError(f"A region rests on an overview, which has failed. {' '.join(doubts)}")
        assert source.prepared and isinstance(last.leg.settings.alpha, float)
        grid = laid_out(source.scan, source.prepared.settings)
        return cls(last.state.volume.copy(), grid, last.leg.settings.alpha, doubts)


def keep_overview(job: Job) -> None:
    """Spare later regions their overview, if this job has ended with just that."""
    source, last, verdict = job.source, job.iterate, job.verdict
    if isinstance(source, ScanSource) and source.prepared and last and verdict and not verdict.failed:
        is_default = last.leg.requested == SolveSettings().suited(source.prepared.settings)
        if is_default:
            cached(source.scan, "overview", source.preparation, lambda: Overview.of(source, last, verdict))


def scan_source(scan: Scan, preparation: PrepareSettings) -> ScanSource:
    return (ScanSource if preparation.region is None else RegionSource)(scan, preparation)


class RegionSource(ScanSource):
    """Loading it solves the overview, unless that is known. Its `settings` then hold the overview's α."""

    slab_input = None  # type: ignore[assignment]

    def load_for(self, settings: SolveSettings, *, as_measured: bool = False) -> Measurement:
        if settings.support is not None or settings.boundary == "periodic":
            raise ValueError("A `region` can have neither a `support` nor a periodic `boundary`.")
        return super().load_for(settings, as_measured=as_measured)

    def _prepared(self) -> Prepared:
        asked = replace(self.preparation, region=None)
        whole = plan(self.scan, asked)
        box, windows = self._box(whole)
        thinned = overview(whole, asked)
        coarse = cached(self.scan, "overview", thinned, lambda: self._overview(thinned))
        binning = thinned.bin // asked.bin
        box, mends = self._read(whole, box, windows, coarse, binning)
        # The overview's whole shadow is taken away, and that of its part in the box is given back.
        rays = windows.geometry(whole.geometry, _middle(coarse.plan) - _middle(whole))
        projector = Projector(rays, coarse.volume.shape, voxel_size=coarse.plan.voxel_size)
        self.start = resampled(coarse.volume, coarse.plan.origin, coarse.plan.voxel_size, box)
        box.data[...] -= shadow_of(coarse.volume, projector, binning)
        box.data[...] += box.operator.forward(self.start)

        alpha = float(f"{coarse.alpha * alpha_factor(coarse.plan, whole):.3g}")
        self.settings = replace(self.settings, alpha=alpha)
        text = (
            f"The region lies in a grid of {sides(whole.volume_shape)} voxels. An overview "
            f"(`bin={thinned.bin}`, `every={thinned.every}`) accounts for the rest, "
            f"and suggests α = {alpha:g}."
        )
        notes = (*self.scan.notes, *whole.notes, *mends, Note(text, setting="region"), *coarse.doubts)
        return Prepared(box, replace(whole.settings, region=self.preparation.region), notes, 0)

    def _box(self, whole: Plan) -> tuple[Measurement, Windows]:
        """The problem of the region with its margins, as yet without data."""
        spans = zip(self.preparation.region or (), whole.volume_shape, strict=True)
        first, stop = np.transpose(
            [(kept.start, kept.stop) for kept in (within("region", *each) for each in spans)]
        )
        low, high = np.maximum(first - _MARGINS, 0), np.minimum(stop + _MARGINS, whole.volume_shape)
        corners = (np.array([low, high]) - np.divide(whole.volume_shape, 2)) * whole.voxel_size
        windows, shape = Windows.on(whole.geometry, *corners), tuple((high - low).tolist())
        rays = windows.geometry(whole.geometry, corners.mean(axis=0))
        needed = solve_bytes(shape, rays.data_shape, np.float32, is_lean=True)
        require_memory(needed, f"A region of {sides(shape)} voxels", "Choose a smaller one (`region`).")
        kept, *across = zip((first - low).tolist(), (stop - low).tolist(), strict=True)
        box = Measurement(
            np.empty(rays.data_shape, np.float32),
            rays,
            shape,
            whole.voxel_size,
            whole.settings.unit,
            origin=tuple((whole.origin + low * whole.voxel_size).tolist()),
            kept=kept,
            kept_across=tuple(across),
        )
        return box, windows

    def _overview(self, thinned: PrepareSettings) -> Overview:
        source = ScanSource(self.scan, thinned)
        with phase("Solving an overview for the rest"):
            job = Job(source, source.suited_settings(in_slabs=False))
            finish(job.as_part(lambda state: None))
        assert job.iterate is not None and job.verdict is not None
        return Overview.of(source, job.iterate, job.verdict)

    def _read(
        self, whole: Plan, box: Measurement, windows: Windows, coarse: Overview, binning: int
    ) -> tuple[Measurement, tuple[Note, ...]]:
        """In bands of whole rows, as the mends need them, that take no more memory than the windows."""
        rows, row_pixels = windows.rows, whole.geometry.views * whole.geometry.columns
        height = math.ceil(max(box.data.size, BLOCK_PIXELS) / row_pixels)
        lift = (_middle(coarse.plan) - _middle(whole))[0] / whole.geometry.pixel_at_axis[0]
        weights, is_mended = None, False
        for first in steps(rows[::height], "Reading the frames"):
            stop = min(first + height, rows.stop)
            in_file = whole.rows[first * whole.row_bin : stop * whole.row_bin]
            beam = whole.geometry.select_rows(first, stop, lift)  # for the overview's grid
            band, _ = read_planned(self.scan, replace(whole, rows=in_file, geometry=beam))
            if band.detector is not None:
                band = replace(band, volume_shape=coarse.volume.shape, voxel_size=coarse.plan.voxel_size)
                band = held_against(band, shadow_of(coarse.volume, band.operator, binning))
                is_mended |= band.flaws is not None
            windows.fill(box.data, band.data, first)
            if band.weights is not None:
                weights = np.ones_like(box.data) if weights is None else weights
                windows.fill(weights, band.weights, first)
        return replace(box, weights=weights), (_MENDED,) * is_mended


def _middle(grid: Plan) -> np.ndarray:
    return np.add(grid.origin, np.subtract(grid.volume_shape, 1) / 2 * grid.voxel_size)
