"""Finding good settings: Live, Suggest α, a drawn support, sweeps and races."""
