"""What is fixed once for the whole volume, so that its slabs agree."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..settings import SolveSettings
from ..solvers import Problem
from .inputs import SlabInput

SAMPLE_RUNS = 8
# ε̄ per voxel, as a share of α. Two runs that stop at the usual ε̄ can differ by a percent, which is a seam.
_TOLERANCE = 1.25e-3
_LEAST_OVERLAP = 4
_OVERLAP_PER_REACH = 2


@dataclass(frozen=True, eq=False)
class Job:
    input: SlabInput
    settings: SolveSettings | None  # resolved, with ε̄ for the whole volume; None is filtered back-projection
    wanted_overlap: int

    def description(self) -> dict[str, Any]:
        solving = {"solver": "fbp"} if self.settings is None else asdict(self.settings)
        return self.input.description() | solving

    def settings_for(self, slices: int) -> SolveSettings | None:
        """ε̄ bounds a norm over all voxels, so a slab gets its share."""
        if self.settings is None:
            return None
        share = slices / self.input.volume_shape[0]
        return replace(self.settings, tol=(self.settings.tol or 0) * math.sqrt(share))


def define_job(source: SlabInput, settings: SolveSettings | None) -> Job:
    """Derive what `settings` leave open, from slices all over the volume, whatever the memory."""
    if settings is None:
        return Job(source, None, 0)
    sample = source.read(sample_spans(source))
    problem = settings.problem(sample)
    settings.states(problem)  # refuses now what every slab would refuse
    tol = _tolerance(problem, source) if settings.tol is None else settings.tol
    return Job(source, replace(settings.resolved(problem), tol=tol), _overlap(problem, source))


def _tolerance(sample: Problem, source: SlabInput) -> float:
    rounding = sample.replace(alpha=0).default_tol
    strict = max(_TOLERANCE * sample.alpha * math.sqrt(math.prod(sample.volume_shape)), rounding)
    return min(strict, sample.default_tol) * math.sqrt(source.volume_shape[0] / sample.volume_shape[0])


def _overlap(sample: Problem, source: SlabInput) -> int:
    """A cut takes a pull of at most α from each voxel of its face.

    To reach past an overlap of h slices, the change must spread over them, and is then about α / (h ‖A‖²).
    """
    typical = float(np.sqrt(np.mean(np.square(sample.start()), dtype=float))) or sample.value_scale
    pull = sample.alpha * min(source.voxel_size) / source.voxel_size[0]
    spread = pull / (sample.replace(alpha=0).lipschitz * source.allowed_shift * typical)
    return _LEAST_OVERLAP + math.ceil(spread) + _OVERLAP_PER_REACH * source.reach


def sample_spans(source: SlabInput) -> list[range]:
    depth = source.volume_shape[0]
    length = -(-(2 * source.reach + 1) // SAMPLE_RUNS)  # together as deep as the blur
    if source.uncuttable or depth <= SAMPLE_RUNS * length:
        return [range(depth)]
    starts = [int((run + 0.5) * depth / SAMPLE_RUNS - length / 2) for run in range(SAMPLE_RUNS)]
    return [range(start, start + length) for start in starts]
