"""Two runs at once while napari recolours a Labels layer. Exits with both still at work."""

import napari
import numba
import numpy as np
from qtpy.QtWidgets import QApplication

from napari_tvrecon.plugin.docks import open_widget
from napari_tvrecon.plugin.layers import add_layer
from napari_tvrecon.plugin.samples import simulated_layer
from napari_tvrecon.settings import SolveSettings
from napari_tvrecon.simulate import ScanSettings, shepp_logan, simulate_scan

viewer = napari.Viewer()
panel = open_widget(viewer, "Reconstruct")
labels = viewer.add_labels(np.random.default_rng(0).integers(0, 10**6, (256, 256)))
scan = simulate_scan(shepp_logan((48, 48, 48)), ScanSettings(kind="parallel", views=24))
for name in ("first", "second"):
    add_layer(viewer, simulated_layer(scan, name, SolveSettings(solver="gp", tol=1e-30, max_iter=10**8)))
    panel.run_button.click()

runs, rounds = panel.session.runs, 0
while rounds < 10 and all(run.active for run in runs):
    labels.refresh()
    QApplication.processEvents()
    rounds += all(run.frame for run in runs)
print(f"{numba.threading_layer()}: {sum(run.active for run in runs)} runs at work")
