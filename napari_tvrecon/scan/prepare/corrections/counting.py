"""Photon statistics: where counts are few, a ray is trusted less, and its logarithm needs care."""

import numpy as np

from ...photons import are_few_emitted, emission_weights, of_neighbours, photon_size, usual_level
from ...robust import peak, thinned
from ..block import Block, Filter
from ..survey import Survey
from .references import reference_frames
from .storage import restore

_THICKEST = 20  # a line integral that lets through two photons in a billion
_FEW = 50  # photons in the darkest hundredth of the rays. The logarithm of fewer is over 0.01 too large.
_FLOOR = 3  # photons, by which the mean of four neighbours in the dark may be wrong
_DARKS = 8  # the darkest of so many is no stray


def decide_noise(survey: Survey) -> None:
    settings = survey.settings
    if (
        settings.values == "line-integrals" and settings.photon_weights
    ):  # −log of counts, whose number is lost
        if (top := peak(survey.sample.values)) > _THICKEST:
            text = f"Weighing by photons (`photon_weights`) has no effect, as values up to {top:.3g}"
            survey.note(f"{text} cannot be −log of counts.", "warning", "photon_weights")
            survey.settle(photon_weights=False)
        survey.settle(noise="gaussian")
    elif settings.noise != "gaussian" and len(settings.photon or ()) != 2:
        _measure(survey)
    elif settings.noise is None:
        survey.settle(noise="poisson")


class HalfPhoton(Filter):
    """−log(n + ½) has the right mean down to about two photons, where −log n is too large or infinite."""

    @property
    def is_on(self) -> bool:
        settings = self.settings
        return settings.noise == "poisson" and bool(settings.photon) and settings.values != "line-integrals"

    def apply(self, block: Block) -> None:
        assert self.settings.photon is not None
        block.values += np.float32(self.settings.photon[0] / 2)


class PhotonWeights(Filter):
    """The variance of a count is the count, and that of its logarithm is one over it."""

    needs_all_views = True

    @property
    def is_on(self) -> bool:
        return self.settings.noise == "poisson" or self.settings.photon_weights

    def apply(self, block: Block) -> None:
        block.weights = np.ones_like(block.values) if block.weights is None else block.weights
        for values, weights in zip(block.values, block.weights, strict=True):
            weights *= self._of(values)

    def _of(self, values: np.ndarray) -> np.ndarray:
        settings = self.settings
        if settings.noise != "poisson" or settings.photon is None:  # with many photons, a reading is its mean
            return np.exp(-np.maximum(values, 0))
        photon, usual = settings.photon
        if settings.values == "line-integrals":
            return emission_weights(of_neighbours(values), _FLOOR * photon, usual)
        return np.exp(usual - np.maximum(of_neighbours(values), 0))


def _measure(survey: Survey) -> None:
    settings, is_emission = survey.settings, survey.settings.values == "line-integrals"
    photon, are_few = survey.remembered(_photons)
    is_asked = settings.noise == "poisson" or settings.photon is not None
    photon = settings.photon[0] if settings.photon else photon
    if not (photon > 0 and (is_asked or are_few)):
        survey.settle(noise="gaussian", photon=None)
        if is_asked:
            survey.note("`noise` has no effect, as the readings show no photon noise.", "warning", "noise")
        return
    # The weights that the user asked for are 1 in air. The others are 1 amid the object, as all were before.
    usual = (usual_level if is_emission else _usual_depth)(survey.sample.values)
    survey.settle(noise="poisson", photon=(photon, 0.0 if settings.photon_weights else usual))
    text = f"{'Each' if is_asked else 'Counts are few, so each'} ray is weighed by its photons."
    survey.note(f"{text} One of them reads {photon:g}.", "info" if is_asked else "mended", "noise")


def _photons(survey: Survey) -> tuple[float, bool]:
    """What one reads, and whether there are few."""
    (stride, raw, _), sample, settings = survey.readings, survey.sample, survey.settings
    if settings.values == "line-integrals":
        photon = photon_size(sample.values)
        return photon, are_few_emitted(sample.values, photon)
    counts = restore(raw[sample.views // stride].astype(np.float32), raw.dtype, settings)
    if survey.scan.darks is not None and settings.use_flats and settings.values == "counts":
        darks = reference_frames(survey.scan, settings, "darks")
        levels = restore(darks.read(slice(_DARKS), survey.rows).astype(np.float32), darks.dtype, settings)
        counts -= np.median(levels, axis=(1, 2)).min()
    # Zeros have had no weight so far. A pixel with nothing else is dead, or lies in a shadow.
    if sample.weights is not None:
        counts[:, ~sample.weights.any(axis=0)] = np.nan
    means = of_neighbours(counts)
    photon, means = photon_size(counts), means[np.isfinite(means)]
    return photon, bool(means.size and np.percentile(means, 1) < _FEW * photon)


def _usual_depth(sample: np.ndarray) -> float:
    """Above the brightest tenth, since I₀ is not known yet."""
    depths = thinned(sample) - np.percentile(thinned(sample), 10)
    return float(f"{np.median(depths[depths >= peak(depths) / 4]):.3g}")
