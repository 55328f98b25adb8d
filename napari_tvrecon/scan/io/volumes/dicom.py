"""A DICOM series of CT images, with x, y and z along the patient's own."""

import re
from datetime import datetime
from pathlib import Path

import numpy as np
from pydicom import Dataset, uid
from pydicom.valuerep import format_number_as_ds

from .stored import Stored

# The standard wants these in every CT image, but lets them be empty.
_UNKNOWN = (
    *("PatientBirthDate", "PatientSex", "PatientPosition", "ReferringPhysicianName", "AccessionNumber"),
    *("Manufacturer", "PositionReferenceIndicator", "KVP", "AcquisitionNumber", "Laterality"),
)


def write(folder: Path, stored: Stored) -> None:
    sides = np.array(stored.sides_in("mm"))
    corner = -sides * (np.array((1, *stored.shape)[-3:]) - 1) / 2
    image = _series(stored, sides)
    for number, (name, values) in enumerate(stored.slices(".dcm")):
        z, y, x = _decimals(corner[0] + number * sides[0], *corner[1:])
        image.InstanceNumber, image.ImagePositionPatient, image.SliceLocation = number + 1, [x, y, z], z
        image.set_pixel_data(values, "MONOCHROME2", 16)  # which gives it a new identifier, too
        image.save_as(folder / name, enforce_file_format=True)


def _series(stored: Stored, sides: np.ndarray) -> Dataset:
    """What all slices share."""
    assert stored.line is not None
    image, now, (low, high) = Dataset(), datetime.now(), stored.limits
    for keyword in _UNKNOWN:
        setattr(image, keyword, None)
    image.SpecificCharacterSet, image.SOPClassUID, image.Modality = "ISO_IR 192", uid.CTImageStorage, "CT"
    image.ImageType, image.SoftwareVersions = ["DERIVED", "SECONDARY", "AXIAL"], "napari-tvrecon"
    # Viewers list a series by its patient. These fields take 64 bytes, and give some signs a meaning.
    name = re.sub(r"[^\w .-]", "_", Path(stored.name).stem).encode()[:64].decode(errors="ignore")
    image.PatientName = image.PatientID = image.SeriesDescription = name
    image.StudyDate, image.StudyTime = f"{now:%Y%m%d}", f"{now:%H%M%S}"
    image.StudyID, image.SeriesNumber = "1", 1
    for keyword in ("StudyInstanceUID", "SeriesInstanceUID", "FrameOfReferenceUID"):
        setattr(image, keyword, uid.generate_uid(None))
    image.ImageOrientationPatient = [1, 0, 0, 0, 1, 0]
    image.SliceThickness, *spacing = _decimals(*sides)
    image.PixelSpacing = spacing
    image.RescaleIntercept, image.RescaleSlope = _decimals(*stored.line)
    image.RescaleType = "US"  # unspecified, for they are no Hounsfield units
    image.WindowCenter, image.WindowWidth = _decimals((low + high) / 2, high - low)
    image.VOILUTFunction = "LINEAR_EXACT"  # the plain one takes no width under 1
    return image


def _decimals(*numbers: float) -> list[str]:
    return [format_number_as_ds(float(number)) for number in numbers]
