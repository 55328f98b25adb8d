"""DICOM projections: a file for each view, or one with many frames, as C-arms write."""

from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydicom import Dataset, dcmread, pixels

from ..choices import Picks
from ..errors import ScanError, reading
from ..scan import Angles, Scan
from .stack import Image


def images(path: Path, picks: Picks) -> list[Image]:
    header = _header(path)
    if "Rows" not in header:
        raise ScanError(f"{path.name} holds no image. Move it out of the folder.")
    if "AXIAL" in header.get("ImageType", ()) and "ImagePositionPatient" in header:
        raise ScanError(
            f"{path.name} is a reconstructed slice, and no projection. Open the scanner's raw data."
        )
    dtype = np.dtype(pixels.utils.pixel_dtype(header, as_float="PixelRepresentation" not in header))
    line = _number(header, "RescaleIntercept") or 0.0, _number(header, "RescaleSlope") or 1.0
    image = Image(
        path,
        0,
        (header.Rows, header.Columns),
        dtype,
        value_line=None if line == (0, 1) else line,
        sample=picks.index("channel", 3, path) if header.get("SamplesPerPixel", 1) > 1 else None,
        rank=_number(header, "InstanceNumber"),
    )
    return [replace(image, page=page) for page in range(int(_number(header, "NumberOfFrames") or 1))]


def unpack(path: Path, images: list[Image]) -> Generator[np.ndarray, None, None]:
    for image in images:
        yield np.atleast_3d(pixels.pixel_array(path, index=image.page))[..., image.sample or 0]


def described(scan: Scan, paths: list[Path]) -> Scan:
    """`paths` are in the order of the frames."""
    headers = list(map(_header, paths))
    first = headers[0]
    origin = _number(first, "DistanceSourceToPatient", "DistanceSourceToIsocenter", "RadiationMachineSAD")
    screen = _number(first, "DistanceSourceToDetector", "RTImageSID")
    if origin and screen and 0 < origin <= screen:
        scan = replace(scan, source_origin=origin, source_detector=screen, unit="mm")
    # PixelSpacing comes last, since it may have been scaled to the object.
    spacing = (
        first.get("ImagerPixelSpacing") or first.get("ImagePlanePixelSpacing") or first.get("PixelSpacing")
    )
    if np.shape(spacing) == (2,) and min(spacing) > 0:
        scan = replace(scan, pixel_height=float(spacing[0]), pixel_size=float(spacing[1]), unit="mm")
    angles = np.concatenate([_angles(header) for header in headers])
    if scan.angles is None and np.ptp(angles) > 0:
        scan = replace(scan, angles=Angles(np.unwrap(angles, period=360), "deg", "the DICOM headers"))
    return scan


def _angles(header: Dataset) -> np.ndarray:
    """NaN if there are none. Increments count from the first frame, but some makers write each step."""
    start, count = (
        _number(header, "PositionerPrimaryAngle", "GantryAngle"),
        _number(header, "NumberOfFrames") or 1,
    )
    offsets = np.ravel(np.array(header.get("PositionerPrimaryAngleIncrement") or 0, float))
    if count > 1 and np.ptp(offsets[1:] if len(offsets) > 1 else offsets) <= abs(offsets[-1]) / 2:
        offsets = np.cumsum([0, *np.resize(offsets[len(offsets) > 1 :], int(count) - 1)])
    return (np.nan if start is None else start) + offsets


def _header(path: Path) -> Any:
    with reading(path):
        return dcmread(path, stop_before_pixels=True)


def _number(header: Dataset, *keywords: str) -> float | None:
    return next((float(value) for value in map(header.get, keywords) if value not in (None, "")), None)
