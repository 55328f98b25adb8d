"""From a scan as it was measured to line integrals with their geometry."""

from .layout import Plan
from .pipeline import Prepared, plan, prepare, prepare_scan
from .settings import PrepareSettings

__all__ = ["Plan", "PrepareSettings", "Prepared", "plan", "prepare", "prepare_scan"]
