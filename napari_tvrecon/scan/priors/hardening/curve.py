"""The correction of beam hardening, with one number h for its strength.

If the attenuation that the beam's photons meet follows a gamma distribution, a path that would give p at the
mean attenuation is measured as m = ln(1 + h p) / h, where h is the distribution's variance over its squared
mean. So p = (exp(h m) − 1) / h. Thin paths keep their value, and h = 0 is a beam of one energy.
"""

from typing import NamedTuple

import numpy as np

_STEEPEST = 3.0  # of h m. The curve goes on straight from there, or it would blow up starved pixels.
MOST_BEND = 2.0  # of h m at the deepest shadow, which is then raised threefold; searches end here


class Estimate(NamedTuple):
    strength: float
    is_borne_out: bool  # the corrected data look as the method assumes


def straightened(values: np.ndarray, strength: float) -> np.ndarray:
    if not strength:
        return values
    bent = np.clip(values, 0, _STEEPEST / strength)
    rise = np.expm1(strength * bent)
    return rise / strength + (values - bent) * (1 + rise)
