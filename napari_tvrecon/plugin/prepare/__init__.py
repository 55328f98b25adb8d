"""Measured scans in the viewer: their layers, and the Prepare dock."""

from .widget import PrepareWidget

__all__ = ["PrepareWidget"]
