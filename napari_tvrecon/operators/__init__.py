"""Linear operators: each has a forward product and its exact transpose."""

from .base import Operator
from .projector import Projector

__all__ = ["Operator", "Projector"]
