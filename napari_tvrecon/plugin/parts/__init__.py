"""Fields, panels and plots that the pages are built from."""
