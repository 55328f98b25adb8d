"""Straightening the line integrals of a beam of many energies."""

from dataclasses import replace

import numpy as np

from ....common.progress import phase
from ....inverse.geometry import Arc
from ....inverse.measurement import Measurement
from ....inverse.operators import Projector
from ...air import cut_sides
from ...priors.disc import Disc
from ...priors.hardening.curve import Estimate, straightened
from ...priors.hardening.flatness import from_flatness
from ...priors.hardening.rim import from_rim
from ..block import Block, Filter
from ..layout import lay_out
from ..survey import SAMPLE_VIEWS, Survey

_COLUMNS = 320  # at most, in the slice that is judged; cupping is too broad to need more
_HALF_TURN, _FULL_TURN = 170, 350  # degrees; FBP bears a gap of 10°, but more would pass for cupping
_SLIGHT = 0.02  # the least rise of the deepest shadow that is worth a correction


def decide_hardening(survey: Survey) -> None:
    """It comes after the geometry, because it is judged on a reconstructed slice."""
    settings = survey.settings
    if settings.hardening is None or settings.hardening == 0:
        return
    deepest = np.quantile(survey.sample.values, 0.999)
    strength = settings.hardening
    if isinstance(strength, str):
        with phase("Measuring the beam hardening"):
            estimate = survey.remembered(_estimate) if deepest > 0 else None
        strength = float(f"{estimate.strength:.3g}") if estimate else 0.0
        if strength * deepest / 2 < _SLIGHT:
            survey.settle(hardening=0.0)
            _explain_none(survey, estimate)
            return
        survey.settle(hardening=strength)
    rise = straightened(deepest, strength) / deepest - 1 if deepest > 0 else 0
    survey.note(
        f"Beam hardening is straightened with strength {strength:g}, which raises the deepest shadow "
        f"by {100 * rise:.0f} %.",
        "mended",
        "hardening",
    )


class Hardening(Filter):
    switches = ("hardening",)

    def apply(self, block: Block) -> None:
        block.values = straightened(block.values, float(self.settings.hardening or 0))


def _explain_none(survey: Survey, estimate: Estimate | None) -> None:
    if estimate and estimate.is_borne_out:
        survey.note("The scan shows no beam hardening, so it is left as it is.", "info", "hardening")
    else:
        survey.note(
            "The data do not show how much the beam has hardened, so they are left as they are. That takes "
            "an object of even materials that fits on the detector, and half a turn of views unless it is "
            "round. Give a strength (`hardening`), such as 0.3, and look at the profile.",
            "warning",
            "hardening",
        )


def _estimate(survey: Survey) -> Estimate | None:
    if survey.settings.laminography or survey.settings.pitch or survey.settings.vectors:
        return None  # no row need stay in one slice
    one = _slice(survey)
    projector, arc = one.operator, Arc(survey.angles[survey.good_views]).covered
    assert isinstance(projector, Projector)
    geometry = projector.geometry
    # In a full turn, opposite views make up for the shorter side of the detector.
    reaches = np.array([geometry.center, geometry.columns - 1 - geometry.center])
    needed = [reaches.argmax()] if arc >= _FULL_TURN else [0, 1]
    estimate = None
    if arc >= _HALF_TURN and not any(cut_sides(one.data)[side] for side in needed):
        radius = min(reaches[needed].min(), geometry.columns / 2) * one.voxel_size[-1]
        estimate = from_flatness(
            projector, one.data, Disc(0, 0, radius).mask(one.volume_shape, one.voxel_size)
        )
    if estimate and estimate.is_borne_out:
        return estimate
    return from_rim(geometry, one.data[:, 0])


def _slice(survey: Survey) -> Measurement:
    """A binned slice that holds much of the object, as near as may be to the plane of the source."""
    settings, (height, width) = survey.settings, survey.detector
    level = (height - 1) / 2 if settings.center_row is None else settings.center_row
    shadows = survey.sample.values.mean(axis=(0, 2))
    if np.interp(level, survey.rows, shadows) < shadows.max() / 2:
        level = min(survey.rows[shadows >= shadows.max() / 2], key=lambda row: abs(row - level))
    factor = -(-width // _COLUMNS)
    first = max(0, min(round(level - (factor - 1) / 2), height - factor))
    rows = range(first, min(first + factor, height))
    views = survey.good_views[:: -(-len(survey.good_views) // SAMPLE_VIEWS)]
    whole_width = replace(settings, columns=None, slices=None, voxel_size=None, pad=0, every=1, bin=factor)
    beam = "parallel" if settings.beam == "parallel" else "fan"
    flat = replace(whole_width, rows=(rows.start, rows.stop), beam=beam)
    flat = replace(flat, shifts=settings.shifts and tuple(settings.shifts[view] for view in views))
    plan = lay_out(flat, survey.angles[views], survey.detector, [])
    return plan.measurement(survey.read(views, rows, factor).values, None)
