"""Fields, panels and plots that the docks are built from."""
