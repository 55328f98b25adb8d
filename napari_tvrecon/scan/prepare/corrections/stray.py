"""Light that reaches the detector without passing along its ray: scatter, glare, chance coincidences.

It makes deep shadows too shallow, so an object seems lighter from the sides from which it is thicker.
"""

import math

import numpy as np

from ....common.notes import percent
from ...air import cut_sides
from ...photons import of_neighbours
from ..block import Block, Filter
from ..survey import Survey

_CERTAIN = 3  # standard errors, which chance passes in one scan of 700
_MOST = 0.75  # of a reading's light is taken off, since what is left of it is mostly noise
_SLIGHT = 0.01  # of the object's weight; less is not worth a correction
_FEWEST_VIEWS = 48  # so that neighbouring views show the object about as thick
_COLUMNS = 256  # at most; so many show how thick the object is
_TRIED = 12  # shares, between which the trend is interpolated


def decide_stray(survey: Survey) -> None:
    """It is sought only where photons are few. Among many, any wavering of the beam would pass for it."""
    settings, reason = survey.settings, ""
    if settings.stray is None:
        is_counted = settings.noise == "poisson" and settings.values != "line-integrals"
        keeps_to_slices = settings.beam == "parallel" and not (settings.laminography or settings.pitch)
        is_sought = is_counted and keeps_to_slices and not settings.vectors and settings.hardening is None
        survey.settle(stray=survey.remembered(_found) if is_sought else 0.0)
        reason = ", since the object seemed lighter from the sides from which it is thicker"
    if share := survey.settings.stray:
        if share >= 1:
            raise ValueError(f"Stray light (`stray`) is a share of the open beam, below 1, not {share:g}.")
        survey.note(
            f"Stray light of {percent(share)} of the open beam is taken off{reason}.", "mended", "stray"
        )


class Stray(Filter):
    switches = ("stray",)

    def apply(self, block: Block) -> None:
        # With few photons, a single reading may well be less than the stray light.
        depths = of_neighbours(block.values) if self.settings.noise == "poisson" else block.values
        block.values += _hidden(depths, self.settings.stray or 0)


def _hidden(depths: np.ndarray, share: float) -> np.ndarray:
    """How much deeper these shadows would be without the stray light."""
    of_reading = np.exp(np.minimum(depths + math.log(share), math.log(_MOST)))
    return math.log1p(-share) - np.log1p(-of_reading)


def _found(survey: Survey) -> float:
    """The share with which a row's sum no longer follows the object's thickness, if it plainly does."""
    values = survey.sample.values
    if len(values) < _FEWEST_VIEWS or any(cut_sides(values)):
        return 0.0
    depths = of_neighbours(values)[..., :: -(-values.shape[2] // _COLUMNS)]
    shares = np.linspace(0, min(math.exp(-np.quantile(depths, 0.99)), _MOST), _TRIED + 1)
    if not shares[1]:
        return 0.0
    hidden = np.array([_hidden(depths, share).mean(axis=2, dtype=float) for share in shares[1:]])
    masses, thickness = values.mean(axis=2, dtype=float), np.empty_like(hidden[0])
    # From the views in the nearest directions, since a view's own would share the noise of its sum.
    order = np.argsort(survey.angles[survey.sample.views] % 180)
    thickness[order] = sum(np.roll(hidden[0, order], step, axis=0) for step in (-3, -2, -1, 1, 2, 3))
    thickness = _without_drift(thickness)
    trends = -_without_drift(masses) * thickness
    gains = np.maximum.accumulate([0, *np.einsum("svr,vr->s", hidden, thickness)])
    if not _CERTAIN * math.sqrt(np.sum(trends**2)) < trends.sum() < gains[-1]:
        return 0.0
    share = float(f"{np.interp(trends.sum(), gains, shares):.2g}")
    return share if _hidden(depths, share).mean() > _SLIGHT * masses.mean() else 0.0


def _without_drift(sums: np.ndarray) -> np.ndarray:
    """Less each row's straight line through time, which a fading beam would draw."""
    line = np.vander(np.linspace(-1, 1, len(sums)), 2)
    return sums - line @ np.linalg.lstsq(line, sums)[0]
