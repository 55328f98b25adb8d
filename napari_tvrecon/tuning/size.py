"""How much of a large volume to choose α on."""

import math

_VOXELS = 2**18
_FEWEST_SLICES = 4  # with fewer, the differences along z would count for too little


def slices_to_try(volume_shape: tuple[int, ...]) -> int:
    return max(_FEWEST_SLICES, _VOXELS // math.prod(volume_shape[1:]))
