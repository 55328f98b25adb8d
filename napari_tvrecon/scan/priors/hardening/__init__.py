"""Beam hardening: the curve that straightens it, and two ways to find its strength from one slice."""

from .curve import Estimate, straightened
from .flatness import from_flatness
from .rim import from_rim

__all__ = ["Estimate", "from_flatness", "from_rim", "straightened"]
