"""Linear operators: each has a forward product and its exact transpose."""

from .analytic import fbp
from .base import Operator
from .blur import Blur
from .identity import Identity
from .matrix import MatrixOperator
from .projector import Projector
