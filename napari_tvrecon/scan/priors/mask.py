"""A support that comes as an image."""

import numpy as np

from ..io.errors import sides
from ..io.images import open_image
from ..io.paths import StrPath, expanded


def read_mask(path: StrPath, volume_shape: tuple[int, ...], slices: range | None = None) -> np.ndarray:
    """True where the image is positive, for these slices of the volume. A 2D image serves every slice."""
    file = expanded(path)
    if not file.exists():
        raise ValueError(f"The support {str(path)!r} is neither 'disc' nor 'auto', and no such file exists.")
    # The first channel of a picture is enough: a mask is white on black.
    image = open_image(file, channel=0)
    if image.shape not in (volume_shape, volume_shape[-2:], (1, *volume_shape[-2:])):
        raise ValueError(
            f"The mask {file.name} has {sides(image.shape)} pixels, but the volume has {sides(volume_shape)} "
            "voxels. Draw it on a result that was made with the same binning and cropping."
        )
    if image.frames.shape[0] > 1 and slices is not None:
        return image.frames.read(slice(slices.start, slices.stop)) > 0
    mask = image.frames.read() > 0
    if not mask.any():
        raise ValueError(f"The mask {file.name} has no positive pixel, so it leaves no room for the object.")
    return mask[0] if len(mask) == 1 else mask
