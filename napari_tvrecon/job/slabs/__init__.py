"""Volumes larger than memory: overlapping slabs, solved as Dask tasks into an OME-Zarr."""

from .slab_job import NOT_IN_SLABS, SlabJob
