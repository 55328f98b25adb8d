"""The reference instances of the paper's test problems, and their optima, each certified by a duality gap."""

import numpy as np

import napari_tvrecon as tv

# (problem, α, τ) → φ*
OPTIMA = {
    ("t1", 0.01, 1e-2): 125.5521121,
    ("t1", 0.01, 1e-4): 127.0903049,
    ("t1", 0.01, 1e-6): 127.1110739,
    ("t1", 0.1, 1e-2): 727.9180471,
    ("t1", 0.1, 1e-4): 738.8311594,
    ("t1", 0.1, 1e-6): 739.0921326,
    ("t1", 1, 1e-2): 6286.053039,
    ("t1", 1, 1e-4): 6384.544522,
    ("t1", 1, 1e-6): 6386.369921,
    ("t2", 1, 1e-4): 5481.27181,
}


def reference_problem(path, alpha, tau, dtype=np.float64):
    reference = np.load(path)
    vectors = (reference[key] for key in ("direction", "row_step", "column_step"))
    projector = tv.Projector(tv.ParallelBeam.from_vectors(*vectors, (63, 63)), (43, 43, 43))
    data = reference["noisy"].astype(dtype)
    return tv.Problem(projector, data, alpha=alpha, tau=tau, bounds=(0, 1), boundary="periodic")
