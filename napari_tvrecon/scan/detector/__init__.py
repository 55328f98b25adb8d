"""The detector in the model: a rough volume predicts every reading, and so tells how far to trust it."""

from collections.abc import Generator

import numpy as np

from ...inverse.measurement import Measurement
from .counts import weigh_counts
from .fit import fit_detector


def mend(measured: Measurement) -> Generator[np.ndarray, None, Measurement]:
    """Yields rough volumes, and returns what the solver is to get: the same object, if nothing is amiss.

    Neither α nor the solver that the user chose plays a part, so all of them solve the same problem.
    """
    if measured.detector is None:
        return measured
    fit = weigh_counts if measured.geometry is None else fit_detector
    return (yield from fit(measured, measured.detector))
