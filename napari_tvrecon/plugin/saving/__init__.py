"""Runs of the window on disk: checkpoints, saving, reopening, and text that repeats them."""
