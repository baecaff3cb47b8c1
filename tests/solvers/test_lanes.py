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
