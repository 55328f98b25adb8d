"""What file dialogs offer."""

from ...scan.io.names import SUFFIXES

_SCANS = " ".join(f"*{end}" for ends in SUFFIXES.values() for end in ends)
SCAN_FILES = f"Scans ({_SCANS});;All files (*)"
SCANS_AND_RUNS = f"Scans and runs ({_SCANS} *.tvrun);;All files (*)"
