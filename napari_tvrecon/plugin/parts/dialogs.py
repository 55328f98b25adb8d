"""What file dialogs offer."""

from ...scan.io.formats import FORMATS

_SCANS = " ".join(f"*{end}" for kind in FORMATS.values() for end in kind.suffixes)
SCAN_FILES = f"Scans ({_SCANS});;All files (*)"
SCANS_AND_RUNS = f"Scans and runs ({_SCANS} *.tvrun);;All files (*)"
