"""Files in and out: one module per format, giving arrays and dataclasses only."""

from .errors import ScanError, UnknownLayoutError
from .frames import Frames
from .reading import looks_like_scan, read_scan
from .scan import Scan, Source

__all__ = ["Frames", "Scan", "ScanError", "Source", "UnknownLayoutError", "looks_like_scan", "read_scan"]
