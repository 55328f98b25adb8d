"""From a scan as it was measured to line integrals with their geometry."""

from .detect import plan
from .layout import Plan
from .pipeline import Prepared, prepare
from .settings import PrepareSettings

__all__ = ["Plan", "PrepareSettings", "Prepared", "plan", "prepare"]
