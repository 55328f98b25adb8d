"""A user's own operator."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from ...common import checks
from .base import Operator


class MatrixOperator(Operator):
    """A matrix with one row per datum and one column per voxel. The data is a vector.

    Parameters
    ----------
    matrix : array_like, sparse array or linear operator
        Anything with `shape`, `matvec` and `rmatvec` serves: a SciPy `LinearOperator`, a PyLops operator or
        ASTRA's `OpTomo`.
    volume_shape : sequence of int
        (z, y, x), or (y, x) for an image.
    voxel_size : float or sequence of float, optional
        One length, or one per axis.
    order : {"C", "F"}, optional
        How the columns count the voxels: "C" with the last axis fastest, or "F" with the first, as in MATLAB.

    Examples
    --------
    >>> import napari_tvrecon as tv
    >>> tv.MatrixOperator([[0, 1, 0, 0]], (2, 2), order="F").forward([[1, 2], [3, 4]])
    array([3.], dtype=float32)
    """

    def __init__(
        self,
        matrix: Any,
        volume_shape: Sequence[int],
        *,
        voxel_size: float | Sequence[float] = 1,
        order: str = "C",
    ) -> None:
        super().__init__(volume_shape, voxel_size)
        if order not in ("C", "F"):
            raise ValueError(f"order must be 'C' (row-major) or 'F' (column-major), not {order!r}.")
        self.order: Literal["C", "F"] = "C" if order == "C" else "F"
        self.is_explicit = not hasattr(matrix, "matvec")
        self.matrix = _explicit(matrix) if self.is_explicit else matrix
        if np.dtype(getattr(self.matrix, "dtype", None)).kind == "c":
            raise ValueError("The matrix is complex. Stack its real and imaginary parts as rows.")
        rows, columns = map(int, self.matrix.shape)
        voxels = math.prod(self.volume_shape)
        if columns != voxels:
            remedy = "Transpose it." if rows == voxels else "Check the volume's shape."
            raise ValueError(
                f"The matrix has {columns} columns, but a volume of shape {self.volume_shape} has {voxels} "
                f"voxels. {remedy}"
            )
        self.data_shape = (checks.count("The number of rows", rows),)
        self._by_dtype: dict[np.dtype, Any] = {}

    def _forward(self, volume: np.ndarray, out: np.ndarray) -> None:
        x = volume.flatten(self.order)  # a copy, since others' operators may write to their input
        out[:] = np.ravel(self._typed(x.dtype) @ x if self.is_explicit else self.matrix.matvec(x))

    def _adjoint(self, data: np.ndarray, out: np.ndarray) -> None:
        try:
            x = self._typed(data.dtype).T @ data if self.is_explicit else self.matrix.rmatvec(data.copy())
        except (NotImplementedError, AttributeError) as error:
            raise ValueError("The operator has no transpose. Give it a method rmatvec().") from error
        out[...] = np.ravel(x).reshape(self.volume_shape, order=self.order)

    def _typed(self, dtype: np.dtype) -> Any:
        # SciPy would convert the matrix anew for every product with a vector of another type.
        if dtype not in self._by_dtype:
            self._by_dtype[dtype] = self.matrix.astype(dtype, copy=False)
        return self._by_dtype[dtype]


def _explicit(matrix: Any) -> Any:
    from scipy import sparse  # slow to import

    if not sparse.issparse(matrix):
        matrix = checks.floats("The matrix", matrix)
    if matrix.ndim != 2:
        raise ValueError(f"The matrix must have rows and columns, but it has shape {matrix.shape}.")
    if sparse.issparse(matrix):
        if hasattr(matrix, "check_format"):
            matrix.check_format()  # SciPy's conversions and products trust the indices
        matrix = sparse.csr_array(matrix)
    checks.finite("The matrix", matrix.data if sparse.issparse(matrix) else matrix)
    return matrix
