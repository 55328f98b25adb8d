"""Where the rays go: frozen data, with vectors in (z, y, x) order."""

from .arc import Arc
from .beams import ConeBeam, Geometry, ParallelBeam
from .views import Views
