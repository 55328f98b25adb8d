"""What is fixed once for the whole volume, so that its slabs agree."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...common.progress import finish
from ...inverse.excerpt import excerpt
from ...inverse.operators import Projector
from ...inverse.solvers import Problem
from ...scan.detector import mend
from ..settings import SolveSettings
from ..sources import SlabInput
from ..sources.slab_input import SAMPLE_RUNS, sample_spans
from ..tuning.settle import Settled, settle
from ..tuning.size import height_to_try, slices_to_try

_WITHIN = 0.003  # two slabs that each stop a percent from their minimiser would show a seam
_LEAST_OVERLAP = 4  # slices; the outermost few of a slab lack the neighbours that TV would tie them to
_CONE_OVERLAP = 4  # more, since the outer slices of a cone's slab are seen by only some of the views
_OVERLAP_PER_REACH = 2  # a cut spoils the data within one reach of a blur, and they the voxels within another


@dataclass(frozen=True, eq=False)
class SlabPlan:
    input: SlabInput
    settings: SolveSettings | None  # resolved, with ε̄ for the whole volume; None is filtered back-projection
    wanted_overlap: int = _LEAST_OVERLAP
    notes: tuple[str, ...] = ()

    def description(self) -> dict[str, Any]:
        return self.input.description() | described(self.settings)

    def settings_for(self, slices: int) -> SolveSettings | None:
        """ε̄ bounds a norm over all voxels, so a slab gets its share."""
        if self.settings is None or self.settings.tol is None:
            return self.settings
        share = slices / self.input.volume_shape[0]
        return replace(self.settings, tol=self.settings.tol * math.sqrt(share))


def described(settings: SolveSettings | None) -> dict[str, Any]:
    return {"solver": "fbp"} if settings is None else asdict(settings)


def for_slabs(settings: SolveSettings) -> SolveSettings:
    return replace(settings, within=min(settings.within, _WITHIN))


def plan_slabs(source: SlabInput, settings: SolveSettings | None, fit: int = SAMPLE_RUNS) -> SlabPlan:
    """Derive what `settings` leave open, from slices all over the volume. `fit` of them fit in memory."""
    if settings is None:
        return SlabPlan(source, None, 0)
    settings, notes, *_ = _settled(source, settings, fit) if settings.is_open else Settled(settings)
    problem = replace(settings, support=None).problem(source.sample(sample_spans(source)))
    settings.states(problem)  # refuses now what every slab would refuse
    return SlabPlan(source, settings.resolved(problem), _overlap(problem, source), notes)


def _settled(source: SlabInput, settings: SolveSettings, fit: int) -> Settled:
    spans = sample_spans(source)
    probes = [source.sample([span]) for span in spans]
    middle = height_to_try([span[len(span) // 2] for span in spans], probes, source.flattest)
    # The search keeps more volumes than a solve.
    room = fit if fit == source.volume_shape[0] else fit // 2 - 2 * source.reach
    slices = max(1, min(slices_to_try(source.volume_shape), room))
    part = finish(mend(excerpt(source, middle, slices)[0]))
    return finish(settle(settings, part, elsewhere=probes))


def _overlap(sample: Problem, source: SlabInput) -> int:
    """A cut takes a pull of at most α from each voxel of its face.

    To reach past an overlap of h slices, the change must spread over them, and is then about α / (h ‖A‖²).
    """
    typical = float(np.sqrt(np.mean(np.square(sample.start()), dtype=float))) or sample.value_scale
    pull = sample.alpha * min(source.voxel_size) / source.voxel_size[0]
    spread = pull / (sample.replace(alpha=0).lipschitz * source.allowed_shift * typical)
    is_cone = isinstance(sample.operator, Projector) and sample.operator.geometry.is_divergent
    least = _LEAST_OVERLAP + _CONE_OVERLAP * is_cone
    return least + math.ceil(spread) + _OVERLAP_PER_REACH * source.reach
