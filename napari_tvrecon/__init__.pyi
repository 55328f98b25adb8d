from .geometry import ConeBeam, ParallelBeam
from .operators import Projector

__all__ = ["ConeBeam", "ParallelBeam", "Projector"]
