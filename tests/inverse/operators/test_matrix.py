import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import io, sparse
from scipy.sparse.linalg import LinearOperator

import napari_tvrecon as tv
from napari_tvrecon.job.recipes import MatrixRecipe
from napari_tvrecon.scan.io.matrices import read_matrix

RNG = np.random.default_rng(0)
MATRIX = sparse.random_array((40, 12), density=0.4, rng=RNG).tocsc()
IMAGE = RNG.random((3, 4))


def write_v73(path, matrix):
    with h5py.File(path, "w", userblock_size=512) as file:
        group = file.create_group("A")
        group.attrs["MATLAB_sparse"] = np.uint64(matrix.shape[0])
        group["data"], group["ir"], group["jc"] = matrix.data, matrix.indices.astype("u8"), matrix.indptr


def write_as_windows_does(path, matrix):
    io.mmwrite(path, matrix)
    path.write_text(path.read_text(), encoding="utf-16", newline="\r\n")


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    "matrix",
    [MATRIX, MATRIX.toarray(), LinearOperator((40, 12), lambda x: MATRIX @ x, lambda y: MATRIX.T @ y)],
)
def test_without_tv_the_solution_is_that_of_least_squares(matrix, order):
    data = np.random.default_rng(1).random(40)
    problem = tv.Problem(tv.MatrixOperator(matrix, (3, 4), order=order), data, alpha=0)
    expected = np.linalg.lstsq(MATRIX.toarray(), data)[0].reshape((3, 4), order=order)
    assert_allclose(tv.solve(problem, tol=1e-10).volume, expected, atol=1e-8)


@pytest.mark.parametrize(
    "name, write, order",
    [
        ("A.npz", sparse.save_npz, "C"),
        ("A.mtx", io.mmwrite, "C"),
        ("A.mtx", write_as_windows_does, "C"),
        ("A.mat", lambda path, matrix: io.savemat(path, {"system": matrix, "x": IMAGE}), "F"),
        ("A.mat", write_v73, "F"),
    ],
)
def test_each_format_with_its_voxel_order(tmp_path, name, write, order):
    write(tmp_path / name, MATRIX)
    np.save(tmp_path / "b.npy", (MATRIX @ IMAGE.ravel(order)).reshape((5, 8), order=order))
    measurement = MatrixRecipe(str(tmp_path / "b.npy"), matrix=str(tmp_path / name), shape=(3, 4)).load()
    assert_allclose(measurement.operator.forward(IMAGE), measurement.data)


@pytest.mark.parametrize(
    "body, words",
    [
        ("2 4 1\n1 1 0,5\n", "decimal points"),
        ("2 4 1\n1 1 1 250.5\n", "one value"),
        ("2 4 1\n1 1 1.250.5\n", "1.250.5"),
        ("2 4 1\n1 1.0 1.5\n", "a row and a column"),
        ("2 4 2\n1 1 0.5\n", "truncated"),
        ("2 4 1\n3 1 0.5\n", "damaged"),
        ("2 4 1\n1 1 nan\n", "NaN"),
        ("2 4 999999999999\n1 1 0.5\n", "header claims"),
        ("999999999999 4 1\n1 1 0.5\n", "memory"),
        ("2 5 1\n1 1 0.5\n", "`shape`"),
        ("3 4 1\n1 1 0.5\n", "3 rows"),
    ],
)
def test_bad_matrix_files_are_explained(tmp_path, body, words):
    (tmp_path / "A.mtx").write_text("%%MatrixMarket matrix coordinate real general\n" + body)
    np.save(tmp_path / "b.npy", np.ones(2))
    with pytest.raises(ValueError, match=words):
        MatrixRecipe(str(tmp_path / "b.npy"), matrix=str(tmp_path / "A.mtx")).load()


@pytest.mark.parametrize(
    "kind, body, first",
    [
        ("coordinate integer", "1 2 1\n1 1 2.5e1", 25),
        ("coordinate real", "1 2 1\n\n 1\xa01\t+.5E+1 ", 5),
        ("coordinate pattern", "1 2 1\n1 1", 1),
        ("array real", "1 2\n-3.\n0", -3),
    ],
)
def test_matrix_market_values_are_read_in_full(tmp_path, kind, body, first):
    (tmp_path / "A.mtx").write_text(f"%%MatrixMarket matrix {kind} general\n% é\n{body}", encoding="utf-8")
    assert sparse.csr_array(read_matrix(tmp_path / "A.mtx")).toarray().tolist() == [[first, 0]]


def test_bad_matrices_are_explained():
    with pytest.raises(ValueError, match="Transpose it"):
        tv.MatrixOperator(MATRIX.T, (3, 4))
    with pytest.raises(ValueError, match="complex"):
        tv.MatrixOperator(MATRIX * 1j, (3, 4))
    with pytest.raises(ValueError, match="rmatvec"):
        tv.MatrixOperator(LinearOperator((40, 12), lambda x: MATRIX @ x), (3, 4)).adjoint(np.ones(40))
