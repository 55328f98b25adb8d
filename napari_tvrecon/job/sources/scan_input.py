"""A scan, of which any few slices can be prepared from just the rows that see them."""

import copy
import hashlib
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...common.memory import solve_bytes
from ...inverse.excerpt import raised, stacked_rows
from ...inverse.geometry.sections import Section
from ...inverse.measurement import Measurement
from ...scan.io import Scan, read_scan
from ...scan.prepare import PrepareSettings, listing_files, plan
from ...scan.prepare.chain import BLOCK_PIXELS
from ...scan.prepare.pipeline import read_planned
from .slab_input import WEIGHT_COPIES, SlabInput
from .unpacking import unpacked

_PREPARATION_COPIES = 8  # of a block of frames
# Each thread of the projector holds this many rows of data, and this many squared lines of voxels.
_PROJECTOR_LANES = 32
_BYTES_PER_RAY = 48  # in the projector's table, which has a ray for each view and column
_FROM_FILE = ("unit", "source_origin", "source_detector")


class ScanInput(SlabInput):
    """The centre, I₀, the mends and the grid are found once, from a sample of the whole scan."""

    allowed_shift = 0.005  # ‖A‖² holds only the widest features, and narrow ones give way more

    def __init__(self, scan: Scan, settings: PrepareSettings | None = None) -> None:
        self._scan, self._asked = scan, settings or PrepareSettings()
        self._is_direct = False  # for back-projection, which needs no slices beside its own
        self._plan_with(self._asked)

    def _plan_with(self, settings: PrepareSettings) -> None:
        self.plan = whole = plan(self._scan, settings)
        self.name, self.notes = self._scan.name, (*self._scan.notes, *whole.notes)
        self.files = (*self._scan.files, *map(Path, listing_files(whole.settings).values()))
        self.data_shape, self.voxel_size, self.unit = whole.data_shape, whole.voxel_size, whole.settings.unit
        self._kept = range(*whole.kept or whole.volume_shape[:1])  # of the plan's grid, the volume's slices
        self.volume_shape = (len(self._kept), *whole.volume_shape[1:])
        self.origin = raised(whole.origin, self._kept.start * self.voxel_size[0])
        self.flattest = min(max(whole.sections.flattest - self._kept.start, 0), len(self._kept) - 1)

    @property
    def whole_bytes(self) -> int:
        return solve_bytes(self.plan.volume_shape, self.data_shape, np.float32)

    def read(self, wanted: range) -> tuple[Measurement, int]:
        section = self._section(wanted)
        measurement, _ = read_planned(self._scan, self.plan.cut(section))
        support = self._mask(self.plan.volume_shape, section.slices)
        return replace(measurement, support=support), section.slices.start - self._kept.start

    def slices_solved(self, wanted: range) -> int:
        return len(self._section(wanted).slices)

    def _section(self, wanted: range) -> Section:
        sections, inside = self.plan.sections, self._kept[wanted.start : wanted.stop]
        if self._is_direct:
            return sections.to_back_project(inside)
        # At the ends of a range of slices, the plan's own margin stands in for the overlap.
        margins = self.plan.margins
        first = inside.start - (margins if inside.start == self._kept.start else 0)
        stop = inside.stop + (margins if inside.stop == self._kept.stop else 0)
        return sections.to_solve(range(max(first, 0), min(stop, self.plan.volume_shape[0])))

    def sample(self, spans: Sequence[range]) -> Measurement:
        """A cone's rows are stacked about the plane of its source. Other paths give their middle span."""
        if not self.plan.geometry.is_plain:
            return replace(self.read(spans[len(spans) // 2])[0], support=None)
        sections = [self.plan.sections.level_with(self._kept[span.start : span.stop]) for span in spans]
        parts = [read_planned(self._scan, self.plan.cut(section))[0] for section in sections]
        data, weights = stacked_rows([(part.data, part.weights) for part in parts])
        stack = self.plan.sections.flat_stack(data.shape[1])
        shape = (len(stack.slices), *self.volume_shape[1:])
        return Measurement(data, stack.geometry, shape, self.voxel_size, self.unit, weights)

    def peak_bytes(self, slices: int, threads: int) -> int:
        geometry = self.plan.geometry
        ends = 0 if self._is_direct else 1 + (slices >= len(self._kept))
        count = slices + ends * self.plan.margins
        views, rows, slices = self.plan.sections.largest(count, direct=self._is_direct)
        row = views * geometry.columns
        data = row * rows
        solving = solve_bytes((slices, *self.volume_shape[1:]), (data,), np.float32)
        scratch = _PROJECTOR_LANES * (row + _PROJECTOR_LANES * self.volume_shape[-1])
        solving += 4 * (WEIGHT_COPIES * data + threads * scratch) + _BYTES_PER_RAY * row
        solving += 4 * self._bound_copies * slices * math.prod(self.volume_shape[1:])
        raw = data * self.plan.settings.bin**2
        block = min(raw, max(BLOCK_PIXELS, raw // views))
        return max(solving, 4 * (WEIGHT_COPIES * data + _PREPARATION_COPIES * block))

    def description(self) -> dict[str, Any]:
        source = asdict(self._scan.source) if self._scan.source else {}
        # Paths are left out, so that a job outlives a move of its folder.
        picks = {key: pick for key, pick in source.items() if key != "path" and not Path(str(pick)).anchor}
        angles = hashlib.sha256(self.plan.geometry.direction.astype(np.float32).tobytes()).hexdigest()
        about = {"angles": angles, "input": self._content(self._scan.frames)}
        if self.plan.geometry.is_listed:
            about["vectors"] = hashlib.sha256(
                self.plan.geometry.vectors.lines().astype(np.float32).tobytes()
            ).hexdigest()
        return picks | asdict(self.plan.settings) | about

    def asked(self) -> dict[str, Any]:
        flip = {"flip": self._scan.source.flip} if self._scan.source else {}
        return {
            key: value for key, value in asdict(self._asked).items() if key not in ("angles", "vectors")
        } | flip

    def as_found_before(self, found: dict[str, Any]) -> Self:
        values = {key: found[key] for key in asdict(self._asked) if key in found and key != "vectors"}
        earlier, source = copy.copy(self), self._scan.source
        if source is not None and found.get("flip", source.flip) != source.flip:
            earlier._scan = read_scan(**asdict(source) | {"flip": found["flip"]})
        elif replace(self.plan.settings, **values) == self.plan.settings:
            return self
        # The file may say more to us than it did to the release that began the job.
        unknown: dict[str, Any] = {key: None for key in _FROM_FILE if values.get(key, self) is None}
        earlier._scan = replace(earlier._scan, **unknown)
        earlier._plan_with(replace(self._asked, **values))
        return earlier

    def for_back_projection(self) -> Self:
        direct = copy.copy(self)
        direct._is_direct = True
        return direct

    @contextmanager
    def unpacked(self, beside: Path) -> Iterator[Self]:
        if not self._scan.frames.unpacked_whole or (self.plan.settings.axes or "vrc")[0] == "r":
            yield self
            return
        with unpacked(self._scan.frames, beside) as frames:
            plain = copy.copy(self)
            plain._scan = replace(self._scan, frames=frames)
            yield plain
