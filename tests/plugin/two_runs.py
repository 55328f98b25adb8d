"""Two runs at once while napari recolours a Labels layer. Exits with both still at work."""

import napari
import numba
import numpy as np
from qtpy.QtWidgets import QApplication

from napari_tvrecon.job.settings import SolveSettings
from napari_tvrecon.plugin.layers import add_layer
from napari_tvrecon.plugin.model.data.simulated import simulated_layer
from napari_tvrecon.plugin.workbench.docking import open_workbench
from napari_tvrecon.scan.simulate import ScanSettings, shepp_logan, simulate_scan

viewer = napari.Viewer()
workbench = open_workbench(viewer)
labels = viewer.add_labels(np.random.default_rng(0).integers(0, 10**6, (256, 256)))
scan = simulate_scan(shepp_logan((48, 48, 48)), ScanSettings(kind="parallel", views=24))
for name in ("first", "second"):
    add_layer(viewer, simulated_layer(scan, name, SolveSettings("gp", alpha=1, tol=1e-30, max_iter=10**8)))
    workbench.run_bar.run_button.click()

runs, rounds = workbench.bench.session.runs, 0
while rounds < 10 and all(run.active for run in runs):
    labels.refresh()
    QApplication.processEvents()
    rounds += all(run.frame for run in runs)
print(f"{numba.threading_layer()}: {sum(run.active for run in runs)} runs at work")
