"""Ring suppression by sorting (Vo, Atwood and Drakopoulos, Optics Express 26, 28396, 2018)."""

import numpy as np

from ....common.progress import steps
from ..block import Block, Filter


class Rings(Filter):
    switches = ("rings",)
    needs_all_views = True

    def apply(self, block: Block) -> None:
        for row in steps(range(len(block.rows)), "Suppressing rings"):
            block.values[:, row] = suppress_rings(block.values[:, row], self.settings.rings)


def suppress_rings(sinogram: np.ndarray, width: int) -> np.ndarray:
    """Even out the responses of neighbouring columns of a (view, column) sinogram.

    With each column sorted by value, neighbours look alike unless one responds wrongly, so a median
    across columns removes stripes up to half of `width` wide and blurs the object little.
    """
    from scipy.ndimage import median_filter  # slow to import, and this step is optional

    order = np.argsort(sinogram, axis=0, kind="stable")
    margin = width // 2
    ranked = np.pad(np.take_along_axis(sinogram, order, axis=0), ((0, 0), (margin, margin)), mode="symmetric")
    # As one long line, which SciPy filters much faster than an image.
    smooth = median_filter(ranked.ravel(), 2 * margin + 1).reshape(ranked.shape)[:, margin:-margin]
    result = np.empty_like(sinogram)
    np.put_along_axis(result, order, smooth, axis=0)
    return result
