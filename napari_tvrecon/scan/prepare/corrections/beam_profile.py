"""A beam that is brighter in some places than in others, which a scan without flats shows only in its air."""

import numpy as np

from ....common.notes import percent
from ...robust import scatter, thinned
from ..block import Block, Filter
from ..survey import Survey

_TERMS = 5  # of a paraboloid, but for its level, which is I₀
_NEGLIGIBLE = 0.03  # between the brightest air and the darkest, as a line integral
_LEAST_AIR = 0.12  # of the pixels
_LEAST_GAIN = 1.4  # times the pixels that lie on a level beam; five more terms gain less by chance
_ROUNDS = 15


def decide_beam_profile(survey: Survey) -> None:
    settings = survey.settings
    if isinstance(settings.beam_profile, tuple):
        if len(settings.beam_profile) != _TERMS:
            raise ValueError(f"`beam_profile` has {len(settings.beam_profile)} terms, and not {_TERMS}.")
        return
    is_open = settings.detector_model and settings.values != "line-integrals" and settings.i0 is None
    is_open &= not (settings.use_flats and survey.scan.flats is not None)
    is_wanted = is_open if settings.beam_profile is None else settings.beam_profile
    found = survey.remembered(_fitted) if is_wanted else None
    survey.settle(beam_profile=found[0] if found else False)
    if found:
        text = f"The beam is uneven by {percent(-np.expm1(-found[1]))}, as the air shows. It is evened out."
        survey.note(text, "mended", "beam_profile")


class BeamProfile(Filter):
    @property
    def is_on(self) -> bool:
        return isinstance(self.settings.beam_profile, tuple)

    def apply(self, block: Block) -> None:
        profile = _terms(block.rows, block.columns, self.detector)[..., 1:] * self.settings.beam_profile
        block.values -= profile.sum(axis=-1).astype(np.float32)


def _terms(rows: np.ndarray, columns: np.ndarray, detector: tuple[int, ...]) -> np.ndarray:
    """In units of half the detector's width, from its middle."""
    down, across = np.meshgrid(rows - (detector[0] - 1) / 2, columns - (detector[1] - 1) / 2, indexing="ij")
    down, across = 2 * down / detector[1], 2 * across / detector[1]
    return np.stack([np.ones_like(down), across, down, across**2, down**2, across * down], axis=-1)


def _fitted(survey: Survey) -> tuple[tuple[float, ...], float] | None:
    """The terms and the range of a smooth surface through the pixels that nothing passes."""
    sample = survey.sample
    values = thinned(sample.values)
    if len(values) < 8 or values.shape[2] < 32:
        return None
    still = np.median(values, axis=0)
    moving = values - still
    moving -= np.median(moving, axis=(1, 2), keepdims=True)
    swing = np.percentile(np.abs(moving), 75, axis=0)
    usable = np.ones(still.shape, bool) if sample.weights is None else sample.weights.any(axis=0)
    # The stillest pixels show the noise. A dimmer beam has up to half as much again.
    usable &= swing <= 2 * np.percentile(swing[usable], 10)
    # What is left of the noise in a median, and the unevenness of single pixels.
    roughness = max(scatter(np.diff(still, 2)[usable[:, 1:-1]]) / np.sqrt(6), _NEGLIGIBLE / 30)
    terms = _terms(sample.rows, sample.columns, survey.detector)
    (found, air), (_, level_air) = (
        _through_air(each, still, usable, roughness) for each in (terms, terms[..., :1])
    )
    if air.mean() < max(_LEAST_AIR, _LEAST_GAIN * level_air.mean()):
        return None
    surface, columns = terms @ found, np.flatnonzero(air.any(axis=0)) / still.shape[1]
    is_air = (
        columns.min() < 0.25
        and columns.max() > 0.75
        and np.percentile((still - surface), 20) > -3 * roughness
    )
    # What is round about the axis stands still too, but is thickest in the middle, where a beam is brightest.
    is_beam = found[3] > -_NEGLIGIBLE / 3 and np.ptp(surface[air]) > _NEGLIGIBLE
    return (
        (tuple(float(f"{term:.4g}") for term in found[1:]), float(np.ptp(surface)))
        if is_air and is_beam
        else None
    )


def _through_air(
    terms: np.ndarray, still: np.ndarray, usable: np.ndarray, roughness: float
) -> tuple[np.ndarray, np.ndarray]:
    """A fit to most of the usable pixels, and a mask of those that lie on it."""
    kept = usable
    for turn in range(_ROUNDS):
        if not kept.any():
            return np.zeros(terms.shape[-1]), kept
        found = np.linalg.lstsq(terms[kept], still[kept], rcond=1e-3)[0]
        above = still - terms @ found
        allowed = 2 * max(roughness, scatter(above[kept], about=0))
        # An object only adds, so at first the surface sinks. Faults of the detector have either sign.
        kept = usable & (np.abs(above) < allowed) & (above < allowed / 3 if turn < _ROUNDS / 3 else True)
    return found, usable & (np.abs(above) < 2 * roughness)
