"""Volumes larger than memory: overlapping slabs, solved as Dask tasks into an OME-Zarr."""

from .driver import Progress, Summary, solve_in_slabs
from .inputs import ImageInput, ScanInput, SlabInput
from .layout import SlabSettings

__all__ = ["ImageInput", "Progress", "ScanInput", "SlabInput", "SlabSettings", "Summary", "solve_in_slabs"]
