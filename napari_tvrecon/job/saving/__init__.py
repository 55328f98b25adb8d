"""Keeping a run: its record, its file, its checkpoints, and text that repeats it."""

from .record import Leg, Record, SavedRun
from .run_file import RunFileError, export, is_run_file, load_run, save_run
