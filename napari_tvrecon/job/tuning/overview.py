"""What a scan will take in time and memory, and how to thin it to an overview."""

import math
import time
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ...common.memory import FREE_SHARE, available_bytes, format_bytes, solve_bytes
from ...common.progress import duration
from ...inverse.geometry import ConeBeam, Geometry, ParallelBeam
from ...inverse.measurement import Measurement
from ...inverse.operators import Projector
from ...scan.prepare import Plan, PrepareSettings
from ..settings import SolveSettings

LONG_SECONDS = 120  # a run that is worth a warning
# Voxels times views that an overview may project in all: about 15 s on two cores. It does not follow the
# machine's speed, since a region rests on the overview and must come out the same everywhere.
_OVERVIEW_WORK = 7e10
# Of a typical run with α from held-back data, as the benchmarks count them. Views past the first few
# dozen each cost less, since the solver then needs fewer passes over them.
_PAIRS, _FEW_VIEWS = 100, 30
_TV_AS_VIEWS = 60  # the work on TV, as so many more views
_SMALL = 2e8  # voxels × views that no machine takes long over
_FEWEST_VIEWS = 30  # that an overview keeps; fewer would save little beside the work on TV


class Estimate(NamedTuple):
    seconds: float  # to within a factor of about two
    memory: int  # of a solve of the whole, in bytes

    @property
    def fits(self) -> bool:
        return self.memory <= available_bytes()

    def __str__(self) -> str:
        return f"roughly {duration(self.seconds)} and {format_bytes(self.memory)} of memory"


def estimate(scan: Plan | Measurement) -> Estimate:
    """For a scan on this machine. The first call times a small projection, so keep it off the GUI thread."""
    assert scan.geometry is not None
    views, voxels = scan.geometry.views, math.prod(scan.volume_shape)
    each_voxel = views * _pair_seconds(scan.geometry.is_divergent) + _TV_AS_VIEWS * _pair_seconds(False)
    return Estimate(_passes(views) * voxels * each_voxel, _memory(scan.geometry, voxels, views, 1))


def is_long(scan: Plan | Measurement) -> bool:
    """As `estimate` says, but at once for a small scan."""
    views = 0 if scan.geometry is None or not scan.geometry.is_circular else scan.geometry.views
    return views * math.prod(scan.volume_shape) > _SMALL and estimate(scan).seconds > LONG_SECONDS


def overview(whole: Plan, asked: PrepareSettings) -> PrepareSettings:
    """`asked`, which gave the plan, binned and thinned until its volume is quick to solve and fits."""
    geometry, voxels = whole.geometry, math.prod(whole.volume_shape)
    for factor in range(1, max(2, geometry.columns // 8)):
        # A view for every fourth column leaves TV no streaks to speak of.
        every = max(
            1,
            round(geometry.views * geometry.share_seeing)
            // max(_FEWEST_VIEWS, geometry.columns // factor // 4),
        )
        coarse = voxels // factor**2 // min(factor, whole.volume_shape[0])
        for step in sorted({1, every}):
            views = -(-geometry.views // step)
            is_quick = _passes(views) * coarse * (views + _TV_AS_VIEWS) <= _OVERVIEW_WORK
            if is_quick and _memory(geometry, coarse, views, factor) <= FREE_SHARE * available_bytes():
                return _thinned(asked, factor, step)
    return _thinned(asked, factor, every)


def converted(settings: SolveSettings, source: Plan | Measurement, to: Plan | Measurement) -> SolveSettings:
    """Settings that ask the same of another binning or thinning of one scan."""
    alpha = settings.alpha
    alpha = alpha * alpha_factor(source, to) if isinstance(alpha, float | int) else alpha
    tau = settings.tau and settings.tau * to.voxel_size[-1] / source.voxel_size[-1]
    return replace(settings, alpha=alpha, tau=tau, tol=None)


def alpha_factor(source: Plan | Measurement, to: Plan | Measurement) -> float:
    """The data term grows with the number of rays through an area, and TV with the number of voxels in it."""
    return _rays_per_voxel(to) / _rays_per_voxel(source)


def slice_at(whole: Plan, height: float | None) -> int:
    """The slice of a plan's grid at this height, as `Measurement.origin` counts it; or the middle one."""
    if height is None:
        return whole.volume_shape[0] // 2
    return min(max(round((height - whole.origin[0]) / whole.voxel_size[0]), 0), whole.volume_shape[0] - 1)


def _rays_per_voxel(scan: Plan | Measurement) -> float:
    assert scan.geometry is not None
    (height, width), (*depth, _, side) = scan.geometry.pixel_size, scan.voxel_size
    return scan.geometry.views * side / width * (depth[0] / height if depth else 1)


def _thinned(asked: PrepareSettings, factor: int, every: int) -> PrepareSettings:
    if (factor, every) == (1, 1):
        return asked
    voxel_size = asked.voxel_size and asked.voxel_size * factor
    rings = asked.rings and max(3, asked.rings // factor)
    return replace(
        asked, bin=asked.bin * factor, every=asked.every * every, voxel_size=voxel_size, rings=rings
    )


def _passes(views: int) -> float:
    return _PAIRS * min(1, math.sqrt(_FEW_VIEWS / views))


def _memory(geometry: Geometry, voxels: int, views: int, binning: int) -> int:
    pixels = views * -(-geometry.rows // binning) * (geometry.columns // binning)
    return solve_bytes((voxels,), (pixels,), np.float32, is_lean=True)


@cache
def _pair_seconds(is_cone: bool) -> float:
    """For one voxel and one view."""
    side, angles = 96, np.arange(12) * 29.0
    beam: Geometry = ParallelBeam(angles, (side, side))
    if is_cone:
        beam = ConeBeam(angles, (side, side), source_origin=4 * side, source_detector=4 * side)
    projector, volume, times = Projector(beam, (side,) * 3), np.ones((side,) * 3, np.float32), []
    for _ in range(3):
        began = time.perf_counter()
        projector.adjoint(projector.forward(volume))
        times.append(time.perf_counter() - began)
    return min(times) / (volume.size * len(angles))
