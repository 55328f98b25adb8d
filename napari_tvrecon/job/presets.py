"""The paper's two test problems."""

from typing import NamedTuple

from ..scan.simulate.scan import ScanSettings
from .settings import SolveSettings


class Preset(NamedTuple):
    phantom: str
    shape: tuple[int, ...]
    scan: ScanSettings
    solve: SolveSettings


_SOLVE = SolveSettings(alpha=1.0, tau=1e-4, lower=0.0, upper=1.0, boundary="periodic")

PRESETS = {
    name: Preset("shepp-logan", (43, 43, 43), ScanSettings(views=views, detector_shape=(63, 63)), _SOLVE)
    for name, views in (("T1", 37), ("T2", 13))
}
