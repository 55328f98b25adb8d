"""What a job makes and where that goes."""

from dataclasses import dataclass
from functools import partial

from .declaration import Settings, setting
from .kinds import Bytes, File, Interval, NonNegative, NumberType, Switch, Text, Whole

written = partial(setting, group="Output")
slabs = partial(setting, group="Slabs")


@dataclass(frozen=True, kw_only=True)
class ValueSettings(Settings):
    """How a file holds a volume's values."""

    dtype: str | None = written(
        None,
        NumberType({"float32": "32-bit floats", "uint16": "16-bit integers", "uint8": "8-bit integers"}),
        "Type",
        "The type of the stored values. Whole numbers are stored with their scale and offset.",
        unset="float32, and uint16 for DICOM",
    )
    range: tuple[float, float] | None = written(
        None,
        Interval(),
        "Range",
        "The values that become 0 and the largest whole number. What lies beyond is clipped.",
        unset="all but outliers",
    )


@dataclass(frozen=True)
class OutputSettings(ValueSettings):
    output: str | None = written(
        None,
        File("OUTPUT"),
        "Output",
        "The volume as .tif, .mrc, .nii, .nii.gz or .npy, as a DICOM series NAME.dcm, or in FOLDER/ as one "
        "TIFF a slice; or the whole run as .tvrun. NAME.zarr solves in slabs, for a volume larger than "
        "memory. It is checked before any work is done.",
        unset="none",
        flags=("-o", "--output"),
    )
    overwrite: bool = written(False, Switch(), "Start afresh", "Replace the output if it exists.")
    fbp: bool = written(False, Switch(), "FBP", "Filtered back-projection, or FDK for a cone, instead of TV.")
    checkpoint_every: float | None = written(
        None,
        NonNegative("S"),
        "Checkpoints",
        "The time between checkpoints, which are kept beside the output.",
        unit="seconds",
        unset="30 or more",
    )


@dataclass(frozen=True)
class SlabSettings(Settings):
    memory: int | None = slabs(
        None, Bytes(), "Memory", "What each process may use, such as 8GB.", unset="60 % of what is free"
    )
    scheduler: str | None = slabs(
        None,
        Text("ADDRESS"),
        "Scheduler",
        "The address of a Dask scheduler, as tcp://HOST:PORT. Its workers must see the input and the output "
        "under the same paths.",
        unset="this machine",
    )
    overlap: int | None = slabs(
        None,
        Whole(0),
        "Overlap",
        "Slices that are solved on each side of a slab and then dropped. More gives fainter seams.",
        unset="follows α",
    )
