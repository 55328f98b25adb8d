"""The third step: settings, the run and its curves, sweeps, races and slabs."""
