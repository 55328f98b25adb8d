"""Linear operators: each has a forward product and its exact transpose."""

from .analytic import fbp
from .base import Operator
from .projector import Projector

__all__ = ["Operator", "Projector", "fbp"]
