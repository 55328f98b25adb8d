"""Volumes larger than memory in the window."""
