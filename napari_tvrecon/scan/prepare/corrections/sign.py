"""Whether the object may be negative, so that 0 is no lower bound for the volume."""

import numpy as np

from ...robust import patches, thinned
from ..survey import Survey

# With more of the signal below zero than this, it is no blemish on a positive object.
NEGATIVE_SHARE = 0.3
_STRIPS = 32  # of columns, averaged so that noise does not count as negative signal


def decide_sign(survey: Survey) -> None:
    if survey.settings.signed is not None:
        return
    share = survey.remembered(_negative_share)
    survey.settle(signed=share > NEGATIVE_SHARE)
    if share > NEGATIVE_SHARE:
        text = f"{100 * share:.0f} % of the signal is negative, so 0 is no lower bound unless you set it."
        survey.note(text, "mended", "signed")


def _negative_share(survey: Survey) -> float:
    """Of what stands out from the noise."""
    sample = survey.sample.values
    means = patches(sample, sample.shape[1], _STRIPS)
    error = float(np.abs(np.diff(thinned(sample), axis=2)).mean()) / np.sqrt(
        max(1, sample.shape[2] // _STRIPS)
    )
    signal = means[np.abs(means) > 3 * error]
    faint = 0.01 * error * means.size  # what noise alone adds up to, beyond three times its size
    return float(-signal[signal < 0].sum() / (np.abs(signal).sum() + 10 * faint or 1))
