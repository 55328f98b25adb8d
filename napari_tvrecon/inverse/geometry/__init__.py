"""Where the rays go: frozen data, with vectors in (z, y, x) order."""

from .beams import ConeBeam, Geometry, ParallelBeam

__all__ = ["ConeBeam", "Geometry", "ParallelBeam"]
