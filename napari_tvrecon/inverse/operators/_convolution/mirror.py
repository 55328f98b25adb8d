"""The boundary rule: d c b a | a b c d | d c b a."""

import numpy as np


def mirrored(index: np.ndarray, side: int) -> np.ndarray:
    """The voxel whose value an index outside 0 … side − 1 stands for."""
    turned = index % (2 * side)
    return np.minimum(turned, 2 * side - 1 - turned)
