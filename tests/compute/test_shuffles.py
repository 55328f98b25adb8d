import numpy as np
import pytest
from numba import njit

from napari_tvrecon.compute import shuffles, simd


@njit
def look_up(out, table, indices, lanes):
    places = simd.load(indices, 0, lanes) + shuffles.rounder(table)
    simd.store(out, 0, shuffles.pick(simd.load(table, 0, lanes + lanes), places))


@njit
def turn(target, source):
    shuffles.transpose(target, 1, target.shape[1], source, 2, source.shape[1])
    shuffles.add_transposed(target, 1, target.shape[1], source, 2, source.shape[1])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_pick_rounds_its_indices_and_wraps_them_around(dtype):
    random, lanes = np.random.default_rng(0), shuffles.pick_lanes(dtype)
    table, out = random.random(2 * len(lanes)).astype(dtype), np.empty(len(lanes), dtype)
    for indices in random.uniform(-70, 70, (20, len(lanes))).astype(dtype):
        look_up(out, table, indices, lanes)
        np.testing.assert_array_equal(out, table.take(np.rint(indices).astype(int), mode="wrap"))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_transposes_a_square_and_touches_nothing_else(dtype):
    source, target = np.arange(88, dtype=dtype).reshape(8, 11), np.ones((8, 10), dtype)
    turn(target, source)
    np.testing.assert_array_equal(target, np.pad(2 * source[:, 2:10].T, [(0, 0), (1, 1)], constant_values=1))
