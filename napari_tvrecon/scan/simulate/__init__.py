"""Phantoms, noise and simulated scans."""

from .noise import add_noise, add_poisson_noise
from .phantoms import PHANTOMS, shepp_logan
from .scan import ScanSettings, simulate_scan
