"""The settings of data that is no scan: images, their blurs, and matrices."""

from dataclasses import dataclass
from functools import partial

from .declaration import Settings, setting
from .kinds import Choice, File, ImageFile, LengthUnit, Number, Numbers, Sides, Whole
from .preparing import NOISE, NOISE_SENTENCE

image = partial(setting, group="Image")
blur = partial(setting, group="Blur")
own_operator = partial(setting, group="Matrix")


@dataclass(frozen=True, kw_only=True)
class _Calibration(Settings):
    voxel_size: tuple[float, ...] | None = image(
        None, Numbers("[Z,]Y,X"), "Voxel size", "The sides of a voxel.", unset="from the file, or 1"
    )
    unit: str | None = image(None, LengthUnit(), "Unit", "The unit of the voxel size.", unset="from the file")


@dataclass(frozen=True, kw_only=True)
class ImageSettings(_Calibration):
    """An image to deblur by a Gaussian of width `sigma` or by the image `psf`; with neither, to denoise."""

    frame: int | None = image(None, Whole(0), "Frame", "One frame of a time series, from 0.", unset="none")
    channel: int | None = image(None, Whole(0), "Channel", "One colour of an image, from 0.", unset="none")
    noise: str | None = image(None, NOISE, "Noise", NOISE_SENTENCE, before="gaussian")
    sigma: tuple[float, ...] | None = blur(
        None,
        Numbers("S"),
        "σ",
        "The width of a Gaussian blur, or one for each axis, in the unit of the voxel size.",
        unset="none",
    )
    psf: str | None = blur(
        None,
        ImageFile("FILE"),
        "PSF",
        "The image of one point, on the same grid. It may have any size, scale, centre and background.",
        unset="none",
    )
    background: float | None = blur(
        None,
        Number("B"),
        "PSF background",
        "The level that is subtracted from the PSF.",
        unset="from its rim",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.background is not None and self.psf is None:
            raise ValueError("`background` is that of a measured PSF, so it needs `psf`.")


@dataclass(frozen=True, kw_only=True)
class MatrixSettings(_Calibration):
    matrix: str | None = own_operator(
        None,
        File("FILE"),
        "Matrix",
        "A sparse matrix in a .npz, .mtx or .mat file. The input then holds one value for each of its rows.",
        unset="none",
    )
    shape: tuple[int, ...] | None = own_operator(
        None, Sides("[Z,]Y,X"), "Volume", "The sides of the volume, such as 64,64.", unset="square or cube"
    )
    order: str | None = own_operator(
        None,
        Choice({"C": "Rows", "F": "Columns"}),
        "Order",
        "Whether voxels and data count along rows (C), or along columns (F) as in MATLAB.",
        unset="F for .mat, else C",
    )
