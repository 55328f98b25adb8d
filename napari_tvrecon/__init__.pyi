from .inverse.geometry import ConeBeam, ParallelBeam
from .inverse.operators import Blur, Identity, MatrixOperator, Projector, fbp
from .inverse.solvers import Problem, iterate, solve
from .job.call import reconstruct
from .job.result import Reconstruction, ReconstructionError
from .job.saving import load_run
from .job.tuning import suggest_alpha
from .scan.io import read_scan
from .scan.io.images import read_image
from .scan.io.volumes import save_volume
from .scan.prepare import prepare_scan
from .scan.priors import support_bounds
from .scan.simulate import add_noise, add_poisson_noise, shepp_logan

__version__: str
__all__ = [
    "Blur",
    "ConeBeam",
    "Identity",
    "MatrixOperator",
    "ParallelBeam",
    "Problem",
    "Projector",
    "Reconstruction",
    "ReconstructionError",
    "add_noise",
    "add_poisson_noise",
    "fbp",
    "iterate",
    "load_run",
    "prepare_scan",
    "read_image",
    "read_scan",
    "reconstruct",
    "save_volume",
    "shepp_logan",
    "solve",
    "suggest_alpha",
    "support_bounds",
]
