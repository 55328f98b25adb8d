"""Looking at a volume at full size, and judging it against another."""

from .page import LookPage

__all__ = ["LookPage"]
