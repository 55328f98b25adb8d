"""Volumes larger than memory: overlapping slabs, solved as Dask tasks into an OME-Zarr."""

from .driver import solve_in_slabs
from .slab_job import NOT_IN_SLABS, SlabJob

__all__ = ["NOT_IN_SLABS", "SlabJob", "solve_in_slabs"]
