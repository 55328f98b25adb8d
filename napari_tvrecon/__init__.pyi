from .geometry import ConeBeam, ParallelBeam
from .io import read_scan
from .operators import Blur, Identity, MatrixOperator, Projector, fbp
from .prepare import prepare_scan
from .simulate import add_noise, add_poisson_noise, shepp_logan
from .solvers import Problem, iterate, solve
from .tuning import suggest_alpha

__all__ = [
    "Blur",
    "ConeBeam",
    "Identity",
    "MatrixOperator",
    "ParallelBeam",
    "Problem",
    "Projector",
    "add_noise",
    "add_poisson_noise",
    "fbp",
    "iterate",
    "prepare_scan",
    "read_scan",
    "shepp_logan",
    "solve",
    "suggest_alpha",
]
