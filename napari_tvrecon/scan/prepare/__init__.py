"""From a scan as it was measured to line integrals with their geometry."""

from ...settings import PrepareSettings
from .description.views import listing_files
from .layout import Plan
from .pipeline import Prepared, plan, prepare, prepare_scan
