from .geometry import ConeBeam, ParallelBeam
from .io import read_scan
from .io.images import read_image
from .io.volumes import save_volume
from .operators import Blur, Identity, MatrixOperator, Projector, fbp
from .prepare import prepare_scan
from .priors import support_bounds
from .saving import load_run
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
    "load_run",
    "prepare_scan",
    "read_image",
    "read_scan",
    "save_volume",
    "shepp_logan",
    "solve",
    "suggest_alpha",
    "support_bounds",
]
