"""Results on their way out: files, text that repeats a run, and slabs."""
