"""Volumes larger than memory: overlapping slabs, solved as Dask tasks into an OME-Zarr."""

from .driver import Progress, Summary, solve_in_slabs
from .inputs import ImageInput, SlabInput
from .scan_input import ScanInput

__all__ = ["ImageInput", "Progress", "ScanInput", "SlabInput", "Summary", "solve_in_slabs"]
