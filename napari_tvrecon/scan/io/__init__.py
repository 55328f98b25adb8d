"""Files in and out: one module per format, giving arrays and dataclasses only."""

from .errors import ChoiceError, ScanError, UnknownLayoutError
from .finding import looks_like_scan
from .frames import Frames
from .reading import read_scan
from .scan import Scan, Source
