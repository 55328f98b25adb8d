import numpy as np
import pytest
from numba import njit

from napari_tvrecon.compute import shuffles, simd


@njit
def look_up(out, table, indices, lanes):
    places = simd.load(indices, 0, lanes) + shuffles.rounder(table)
    simd.store(out, 0, shuffles.pick(simd.load(table, 0, lanes + lanes), places))


@njit
def look_up_pairs(out, array, indices, lanes):
    first, lower, upper = shuffles.pick_pairs(array, 30, indices + shuffles.rounder(array), 3)
    simd.store(out, 0, lower)
    simd.store(out, len(lanes), upper)
    return first


@njit
def collect(out, array, indices):
    simd.store(out, 0, shuffles.gather(array, 30, indices, 3))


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
@pytest.mark.parametrize("first", [-30, 0, 17])
def test_pairs_are_picked_up_to_the_end_of_their_table(dtype, first):
    random, lanes = np.random.default_rng(0), shuffles.pick_lanes(dtype)
    array, out = random.random(99).astype(dtype), np.empty((2, len(lanes)), dtype)
    indices = first + 2 * np.arange(-3, len(lanes))
    assert look_up_pairs(out, array, indices.astype(dtype), lanes) == first
    np.testing.assert_array_equal(out, [array[30 + indices[3:]], array[31 + indices[3:]]])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_gathers_near_and_far_apart(dtype):
    array, out = np.random.default_rng(0).random(999).astype(dtype), np.empty(64 // dtype().itemsize, dtype)
    for rise in np.arange(0, 5, 1 / 16):
        indices = np.floor(rise * np.arange(-3, len(out)) - 1.5).astype(np.int32)
        collect(out, array, indices)
        np.testing.assert_array_equal(out, array[30 + indices[3:]])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_transposes_a_square_and_touches_nothing_else(dtype):
    source, target = np.arange(88, dtype=dtype).reshape(8, 11), np.ones((8, 10), dtype)
    turn(target, source)
    np.testing.assert_array_equal(target, np.pad(2 * source[:, 2:10].T, [(0, 0), (1, 1)], constant_values=1))
