"""A user's matrix, and the vector of data that goes with it."""

import math
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy import sparse

from ...common import checks, memory
from . import matrix_market
from .errors import ScanError, reading, sides, some
from .images import read_image
from .names import names_angles


def read_matrix(path: Path) -> Any:
    """The matrix in a SciPy ``.npz``, Matrix Market or MATLAB file. Of several, it is the one named A."""
    with reading(path):
        if path.suffix.lower() == ".npz":
            matrix = _npz(path)
        elif path.name.lower().endswith((".mtx", ".mtx.gz")):
            matrix = matrix_market.read(path)
        elif path.suffix.lower() == ".mat":
            matrix = _only_matrix(path, _matlab_variables(path))
        else:
            raise ScanError(f"{path.name} is no matrix that can be read. Give .npz, .mtx or .mat.")
        memory.require_memory(16 * max(matrix.shape), f"The matrix in {path.name}", "Check its size.")
        if hasattr(matrix, "check_format"):
            matrix.check_format()
        return matrix


def holds_matrix_and_data(path: Path) -> bool:
    """Whether a MATLAB file has a sparse matrix, or one named A, and an array with a value for each row."""
    import h5py
    from scipy.io import whosmat  # slow to import

    with reading(path):
        if not h5py.is_hdf5(path):
            with path.open("rb") as stream:
                listed = whosmat(stream)
        else:
            with h5py.File(path, "r") as file:
                listed = [
                    (name, (int(rows), 2), "sparse")
                    if (rows := item.attrs.get("MATLAB_sparse"))
                    else (name, getattr(item, "shape", ())[::-1], "")
                    for name, item in file.items()
                ]
    is_matrix = {name: kind == "sparse" or (name == "A" and len(shape) == 2) for name, shape, kind in listed}
    heights = {shape[0] for name, shape, _ in listed if is_matrix[name] and min(shape) > 1}
    # A sinogram named A with its angles is no such pair.
    return any(math.prod(shape) in heights and not names_angles(name) for name, shape, _ in listed)


def default_order(path: Path) -> Literal["C", "F"]:
    return "F" if path.suffix.lower() == ".mat" else "C"


def likely_shape(voxels: int) -> tuple[int, ...]:
    """The square or the cube of this many voxels, where only one of them exists."""
    shapes = [(round(voxels ** (1 / ndim)),) * ndim for ndim in (2, 3)]
    shapes = [shape for shape in shapes if math.prod(shape) == voxels]
    if len(shapes) != 1:
        hint = f", such as {' or '.join(','.join(map(str, shape)) for shape in shapes)}" if shapes else ""
        raise ValueError(f"The matrix has {voxels} columns. Give the shape of its volume (`shape`){hint}.")
    return shapes[0]


def read_vector(path: Path, size: int) -> np.ndarray:
    """The array of `size` values in a MATLAB, Matrix Market, ``.npy`` or image file."""
    with reading(path):
        if path.suffix.lower() == ".mat":
            fitting = {
                name: value
                for name, value in _matlab_variables(path).items()
                if math.prod(value.shape) == size
            }
            if len(fitting) != 1 and "b" not in fitting:
                found = f"several: {some(list(fitting))}" if fitting else "none"
                raise ScanError(
                    f"The matrix needs an array of {size} values, and {path.name} holds {found}. "
                    "Save the data under the name b."
                )
            values = fitting.get("b", next(iter(fitting.values())))
        elif path.suffix.lower() == ".mtx":
            values = matrix_market.read(path)
        else:
            values = np.load(path, mmap_mode="r") if path.suffix.lower() == ".npy" else read_image(path)
    require_rows(values.shape, size)
    return values.toarray() if sparse.issparse(values) else np.array(values)


def as_vector(data: np.ndarray, rows: int, order: Literal["C", "F"]) -> np.ndarray:
    """Data of any shape, counted in the order of the voxels."""
    require_rows(data.shape, rows)
    return checks.floats("The data", data).ravel(order)


def require_rows(shape: tuple[int, ...], rows: int) -> None:
    if math.prod(shape) != rows:
        raise ValueError(
            f"The matrix has {rows} rows, but the data has {sides(shape)} values. Give one per row."
        )


def _npz(path: Path) -> Any:
    with np.load(path) as arrays:
        size = sum(member.file_size for member in arrays.zip.infolist())
        memory.require_memory(3 * size, f"Reading {path.name}", "Use a smaller matrix.")
        if "format" not in arrays:
            raise ScanError(f"{path.name} holds no sparse matrix. Write it with scipy.sparse.save_npz.")
    return sparse.load_npz(path)


def _matlab_variables(path: Path) -> dict[str, Any]:
    import h5py
    from scipy.io import loadmat  # slow to import

    if not h5py.is_hdf5(path):
        with path.open("rb") as stream:
            loaded = loadmat(stream, spmatrix=False)
        return {
            name: value
            for name, value in loaded.items()
            if hasattr(value, "dtype") and value.dtype.kind in "biufc"
        }
    variables = {}
    with h5py.File(path, "r") as file:  # v7.3, which reverses the axes
        for name, item in file.items():
            if "MATLAB_sparse" in item.attrs and "data" in item:
                memory.require_memory(
                    matrix_market.BYTES_PER_ENTRY * item["data"].size, f"Reading {path.name}", ""
                )
                parts = item["data"][()], item["ir"][()].astype(np.int64), item["jc"][()].astype(np.int64)
                variables[name] = sparse.csc_array(
                    parts, (int(item.attrs["MATLAB_sparse"]), len(parts[2]) - 1)
                )
            elif isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf":
                memory.require_memory(item.nbytes, f"Reading {path.name}", "")
                variables[name] = item[()].T
    return variables


def _only_matrix(path: Path, variables: dict[str, Any]) -> Any:
    matrices = {name: value for name, value in variables.items() if value.ndim == 2 and min(value.shape) > 1}
    matrices = {name: value for name, value in matrices.items() if sparse.issparse(value)} or matrices
    if len(matrices) != 1 and "A" not in matrices:
        found = f"several matrices: {some(list(matrices))}" if matrices else "no matrix"
        raise ScanError(f"{path.name} holds {found}. Save the one to use under the name A.")
    return matrices.get("A", next(iter(matrices.values())))
