import numpy as np
import pytest

import napari_tvrecon as tv

TRUTH = tv.shepp_logan((96, 96))
SCANS = {
    "parallel": tv.ParallelBeam(np.arange(0, 180, 4), 137),
    "fan": tv.ConeBeam(np.arange(0, 360, 8), 160, source_origin=200, source_detector=200),
}


def distance(volume, best):
    return np.linalg.norm(volume - best) / np.linalg.norm(best)


@pytest.fixture(params=SCANS, scope="module")
def problems(request):
    """One problem twice: with the opening, and with an operator that gives no ground for it."""
    projectors = [tv.Projector(SCANS[request.param], TRUTH.shape) for _ in range(2)]
    projectors[1].row_response = None
    data = tv.add_noise(projectors[0].forward(TRUTH), 0.01, seed=0)
    opened, plain = (tv.Problem(projector, data, alpha=0.5, bounds=(0, None)) for projector in projectors)
    return opened, plain, tv.solve(plain, tol=1e-3).volume


def test_it_gets_nearer_in_fewer_projections_and_ends_at_the_same_minimiser(problems):
    opened, plain, best = problems
    assert (
        distance(tv.solve(opened, max_iter=20).volume, best)
        < distance(tv.solve(plain, max_iter=30).volume, best) / 4
    )
    assert distance(tv.solve(opened, tol=1e-3).volume, best) < 1e-4


def test_it_leaves_a_minimiser_alone(problems):
    opened, _, best = problems
    assert (
        max(distance(state.volume, best) for state in tv.iterate(opened, tol=0, max_iter=25, x0=best)) < 1e-3
    )


def test_a_wrong_model_of_the_operator_does_no_lasting_harm(problems):
    opened, _, best = problems
    projector = tv.Projector(opened.operator.geometry, TRUTH.shape)
    projector.row_response = projector.row_response[::-1]
    misled = tv.Problem(projector, opened._term.data, alpha=0.5, bounds=(0, None))
    assert distance(tv.solve(misled, tol=1e-3).volume, best) < 1e-4
