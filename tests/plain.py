"""Slow, plain versions of the mathematics, written from the definitions, to test the kernels against."""

import numpy as np
import scipy.sparse

import napari_tvrecon as tv


def ray_lengths(point, heading, shape, voxel_size):
    """The length of a line inside each voxel, by clipping it against every voxel's box."""
    enter, leave = np.full(shape, -np.inf), np.full(shape, np.inf)
    heading = heading / np.linalg.norm(heading)
    for axis, (cells, side) in enumerate(zip(shape, voxel_size, strict=True)):
        faces = (np.arange(cells + 1) - cells / 2) * side - point[axis]
        if abs(heading[axis]) < 1e-13:
            inside = (faces[:-1] < 1e-11) & (faces[1:] >= 1e-11)
            near, far = np.where(inside, -np.inf, np.inf), np.where(inside, np.inf, -np.inf)
        else:
            near, far = np.sort([faces[:-1] / heading[axis], faces[1:] / heading[axis]], axis=0)
        along = [-1 if other == axis else 1 for other in range(3)]
        enter, leave = np.maximum(enter, near.reshape(along)), np.minimum(leave, far.reshape(along))
    return np.maximum(leave - enter, 0).ravel()


def projection_matrix(geometry, shape, voxel_size=(1, 1, 1)):
    rows = []
    for view, row, column in np.ndindex(geometry.views, geometry.rows, geometry.columns):
        if geometry.angles_deg is None:
            direction, down, across = (
                geometry.direction[view],
                geometry.row_step[view],
                geometry.column_step[view],
            )
        else:
            cos, sin = (
                np.cos(np.radians(geometry.angles_deg[view])),
                np.sin(np.radians(geometry.angles_deg[view])),
            )
            direction = np.array([0, -cos, -sin])
            down, across = np.array([[1, 0, 0], [0, -sin, cos]]) * np.c_[list(geometry.pixel_size)]
        offset = (row - geometry.center_row) * down + (column - geometry.center) * across
        if isinstance(geometry, tv.ConeBeam):
            source = -geometry.source_origin * direction - [geometry.lift, 0, 0]
            line = source, geometry.source_detector * direction + offset
        else:
            line = offset, direction
        rows.append(ray_lengths(*line, shape, voxel_size))
    return np.array(rows)


def difference_matrices(shape, boundary, voxel_size=None):
    """One sparse matrix of forward differences for each axis."""
    index = np.arange(np.prod(shape)).reshape(shape)
    identity = scipy.sparse.identity(index.size, format="csr")
    voxel_size = voxel_size or (1,) * len(shape)
    matrices = []
    for axis, cells in enumerate(shape):
        following = index.take(
            np.arange(1, cells + 1), axis, mode="wrap" if boundary == "periodic" else "clip"
        )
        matrices.append((identity[following.ravel()] - identity) * (min(voxel_size) / voxel_size[axis]))
    return matrices


def huber_tv(x, differences, tau):
    norms = np.linalg.norm([matrix @ x.ravel() for matrix in differences], axis=0)
    return np.where(norms >= tau, norms - tau / 2, norms**2 / (2 * tau or 1)).sum()


def huber_tv_gradient(x, differences, tau):
    parts = [matrix @ x.ravel() for matrix in differences]
    scale = np.maximum(tau, np.linalg.norm(parts, axis=0))
    return sum(matrix.T @ (part / scale) for matrix, part in zip(differences, parts, strict=True))
