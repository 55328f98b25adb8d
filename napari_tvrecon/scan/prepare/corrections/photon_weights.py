"""Trusting a ray less the fewer photons it carries."""

import numpy as np

from ...robust import peak
from ..block import Block, Filter
from ..survey import Survey

_THICKEST = 20  # a line integral that lets through two photons in a billion


def decide_photon_weights(survey: Survey) -> None:
    settings = survey.settings
    is_in_doubt = settings.photon_weights and settings.values == "line-integrals"
    if is_in_doubt and (top := peak(survey.sample.values)) > _THICKEST:
        survey.settle(photon_weights=False)
        text = (
            f"Weighing by photons (`photon_weights`) has no effect, "
            f"as values up to {top:.3g} cannot be −log of counts."
        )
        survey.note(text, "warning", "photon_weights")


class PhotonWeights(Filter):
    """The variance of −log(counts / I₀) is 1 / counts, and counts are proportional to the transmission."""

    switches = ("photon_weights",)
    needs_all_views = True

    def apply(self, block: Block) -> None:
        transmission = np.exp(-np.maximum(block.values, 0))
        block.weights = transmission if block.weights is None else block.weights * transmission
