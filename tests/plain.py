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


def pixel_line(geometry, view, row, column):
    """A point and a heading, by turning the first view of an upright scan with matrices."""
    if geometry.is_listed:
        source, direction, place, down, across = (None if v is None else v[view] for v in geometry.vectors)
        pixel = place + (row - geometry.center_row) * down + (column - geometry.center) * across
        return pixel, direction if source is None else pixel - source
    angles, shift = geometry.angles_deg, (0, 0) if geometry.shifts is None else geometry.shifts[view]
    v, u = (np.array([row - geometry.center_row, column - geometry.center]) - shift) * geometry.pixel_size
    pixel = turn(2, 1, -geometry.slant) @ turn(2, 0, geometry.tilt) @ [v, 0, u]
    point, heading = pixel, np.array([0, -1, 0])
    if isinstance(geometry, tv.ConeBeam):
        point, heading = -geometry.source_origin * heading, geometry.source_detector * heading + pixel
    stage = turn(1, 2, angles[view]) @ turn(0, 1, geometry.laminography)
    height = geometry.pitch * (angles[view] - (angles.min() + angles.max()) / 2) / 360 - geometry.lift
    return stage @ point + [height, 0, 0], stage @ heading


def turn(axis, towards, degrees):
    matrix, cos, sin = np.eye(3), np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    matrix[np.ix_([axis, towards], [axis, towards])] = [[cos, -sin], [sin, cos]]
    return matrix


def projection_matrix(geometry, shape, voxel_size=(1, 1, 1)):
    pixels = np.ndindex(geometry.views, geometry.rows, geometry.columns)
    return np.array([ray_lengths(*pixel_line(geometry, *pixel), shape, voxel_size) for pixel in pixels])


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
