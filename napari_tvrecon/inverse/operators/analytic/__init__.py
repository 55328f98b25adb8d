"""Direct inversion of a projector."""

from .fbp import fbp
