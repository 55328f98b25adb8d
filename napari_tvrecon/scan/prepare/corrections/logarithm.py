"""From intensities to line integrals."""

import numpy as np

from ..block import Block
from ..step import Step


class Logarithm(Step):
    """−log(value / I₀). Zero and negative readings come out as infinity or NaN, which marks them bad."""

    @property
    def is_on(self) -> bool:
        return self.settings.values != "line-integrals"

    def apply(self, block: Block) -> None:
        values = block.values
        values /= np.float32(self.settings.i0 or 1)  # 1 until the air has been measured
        np.negative(np.log(values, out=values), out=values)
