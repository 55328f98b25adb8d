"""Ordinary image layers as data: denoising, deblurring and a matrix."""
