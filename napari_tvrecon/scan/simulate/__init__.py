"""Phantoms, noise and simulated scans."""

from .noise import add_noise, add_poisson_noise
from .phantoms import PHANTOMS, shepp_logan
from .scan import ScanSettings, simulate_scan

__all__ = [
    "PHANTOMS",
    "ScanSettings",
    "add_noise",
    "add_poisson_noise",
    "shepp_logan",
    "simulate_scan",
]
