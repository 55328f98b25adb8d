"""Scans stored as a series of images, in one file or a folder of them."""
