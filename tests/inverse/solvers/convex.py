"""The problem as CVXPY states and solves it."""

import cvxpy
import numpy as np

from tests.plain import difference_matrices


def minimise(problem, matrix, data, weights=None):
    """The least ½Σw(matrix·x − data)² + αTτ(x) with the problem's α, τ, bounds and boundary, and its x."""
    shape, tau, x = problem.volume_shape, problem.tau, cvxpy.Variable(matrix.shape[1])
    differences = difference_matrices(shape, problem.boundary, problem.operator.voxel_size)
    norms = cvxpy.norm(cvxpy.vstack([D @ x for D in differences]), axis=0)
    smooth = cvxpy.Variable(
        x.size
    )  # the part of each norm that counts as a square; this scales well for any τ
    total_variation = (
        tau / 2 * cvxpy.sum_squares(smooth) + cvxpy.sum(cvxpy.pos(norms - tau * smooth))
        if tau
        else cvxpy.sum(norms)
    )
    roots = np.ones(len(data)) if weights is None else np.sqrt(weights).ravel()
    limits = [
        sign * (x - np.broadcast_to(bound, shape).ravel()) >= 0
        for sign, bound in zip((1, -1), problem.bounds, strict=True)
        if bound is not None
    ]
    misfit = cvxpy.sum_squares(cvxpy.multiply(roots, matrix @ x - data)) / 2
    best = cvxpy.Problem(cvxpy.Minimize(misfit + problem.alpha * total_variation), limits).solve("CLARABEL")
    return best, x.value
