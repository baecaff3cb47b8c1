"""The vector instructions against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from routerace.solvers import lanes
from routerace.solvers.jit import kernel


@kernel
def least_of(values, count):
    one, following = lanes.load(values, 0), lanes.load(values, 8)
    mixed = lanes.floor(lanes.root(lanes.larger(one, 0.0)) * 3.0) - lanes.advanced(one, following)
    lanes.store(values, 8, lanes.smaller(mixed + one, 500.0))
    least = lanes.least(lanes.only_first(lanes.tagged(mixed, 16), count))
    return least, lanes.tag_of(least)


@given(st.integers(0, 10**6), st.integers(1, 8))
def test_lanes_compute_what_numpy_does(seed, count):
    values = np.random.default_rng(seed).uniform(-1000, 1000, 16)
    mixed = np.floor(np.sqrt(values[:8].clip(0)) * 3) - values[1:9]
    least, place = least_of(values, count)
    assert least == pytest.approx(mixed[:count].min(), rel=1e-10)
    assert place == 16 + mixed[:count].argmin()
    assert values[8:].tolist() == np.minimum(mixed + values[:8], 500).tolist()


@kernel
def chosen_singles(values, limit):
    one, other = lanes.load(values, 0), lanes.load(values, 16)
    mixed = lanes.where_less(one, other, one * 2.0, lanes.where_equal(one, other, 7.0, other))
    lanes.store(values, 16, mixed)
    return lanes.tag_of(lanes.least(lanes.tagged(mixed + 0.5, 32))), lanes.count_less(mixed, limit)


@given(st.integers(0, 10**6))
def test_singles_come_sixteen_at_a_time(seed):
    values = lanes.aligned_zeros(32, np.float32)
    values[:] = np.random.default_rng(seed).integers(0, 9, 32)
    one, other = values[:16].copy(), values[16:].copy()
    mixed = np.where(one < other, 2 * one, np.where(one == other, 7, other))
    assert chosen_singles(values, 5.0) == (32 + mixed.argmin(), (mixed < 5).sum())
    assert values[16:].tolist() == mixed.tolist()
    assert values.ctypes.data % 64 == 0
