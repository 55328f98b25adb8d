"""Formats in which one file holds the whole scan, as one array or several."""
