"""Light that reaches the detector without passing along its ray: scatter, glare, chance coincidences.

It makes deep shadows too shallow, so an object seems lighter from the sides from which it is thicker.
"""

import math
from typing import NamedTuple

import numpy as np

from ....common.notes import percent
from ...air import cut_sides
from ...photons import of_neighbours
from ..block import Block, Filter
from ..survey import Survey

_CERTAIN = 3  # standard errors, which chance passes in one scan of 700
_MOST = 0.75  # of a reading's light is taken off, since what is left of it is mostly noise
_SLIGHT, _HARMFUL = 0.01, 0.1  # rises that are worth a correction, and a warning
_WAVERING = 0.005  # of the object's weight; measured scans swing by up to 0.004 for other reasons
_NEAR = 16  # one over the share of the views, on each side, that show the object about as thick
_COLUMNS = 256  # at most; so many show how thick the object is
_TRIED = 12  # shares, between which the trend is interpolated


class Trend(NamedTuple):
    """How a row's sum follows the object's thickness."""

    share: float = 0.0  # of stray light, that would end it
    rise: float = 0.0  # of the object's weight, if that is taken off


def decide_stray(survey: Survey) -> None:
    """Where photons are many, the beam may as well have hardened, so the choice is left to the user."""
    settings = survey.settings
    if share := settings.stray:
        if share >= 1:
            raise ValueError(f"Stray light (`stray`) is a share of the open beam, below 1, not {share:g}.")
        survey.note(f"Stray light of {percent(share)} of the open beam is taken off.", "mended", "stray")
    survey.settle(stray=share or 0.0)
    is_explained = share is not None or settings.hardening is not None or settings.values == "line-integrals"
    keeps_to_slices = settings.beam == "parallel" and not (settings.laminography or settings.pitch)
    if is_explained or settings.vectors or not keeps_to_slices:
        return
    trend = survey.remembered(_trend)
    finding = "The object seems lighter from the sides from which it is thicker"
    if settings.noise == "poisson" and trend.rise > _SLIGHT:
        survey.settle(stray=trend.share)
        text = f"{finding}, so stray light of {percent(trend.share)} of the open beam is taken off."
        survey.note(text, "mended", "stray")
    elif trend.rise > _HARMFUL:
        text = f"{finding}, so its values may be {percent(trend.rise)} too low. Take off stray light"
        survey.note(
            f"{text} (`stray`) of {trend.share:g}, or straighten hardening (`hardening`).", "warning", "stray"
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


def _trend(survey: Survey) -> Trend:
    values = survey.sample.values
    if not (near := min(len(values) // _NEAR, 3)) or any(cut_sides(values)):
        return Trend()
    depths = of_neighbours(values)[..., :: -(-values.shape[2] // _COLUMNS)]
    shares = np.linspace(0, min(math.exp(-np.quantile(depths, 0.99)), _MOST), _TRIED + 1)
    if not shares[1]:
        return Trend()
    hidden = np.array([_hidden(depths, share).mean(axis=2, dtype=float) for share in shares[1:]])
    masses, thickness = values.mean(axis=2, dtype=float), np.empty_like(hidden[0])
    # From the views in the nearest directions, since a view's own would share the noise of its sum.
    order = np.argsort(survey.angles[survey.sample.views] % 180)
    thickness[order] = sum(np.roll(hidden[0, order], step, axis=0) for step in range(-near, near + 1) if step)
    thickness = _without_drift(thickness)
    trends = -_without_drift(masses) * thickness
    gains = np.maximum.accumulate([0, *np.einsum("svr,vr->s", hidden, thickness)])
    least = max(
        _CERTAIN * math.sqrt(np.sum(trends**2)), _WAVERING * masses.mean() * thickness.std() * trends.size
    )
    if not least < trends.sum() < gains[-1]:
        return Trend()
    share = float(f"{np.interp(trends.sum(), gains, shares):.2g}")
    return Trend(share, float(_hidden(depths, share).mean() / masses.mean()))


def _without_drift(sums: np.ndarray) -> np.ndarray:
    """Less each row's straight line through time, which a fading beam would draw."""
    line = np.vander(np.linspace(-1, 1, len(sums)), 2)
    return sums - line @ np.linalg.lstsq(line, sums)[0]
