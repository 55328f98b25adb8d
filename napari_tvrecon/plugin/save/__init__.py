"""The last step: write the volume or the run, or copy what repeats it."""
