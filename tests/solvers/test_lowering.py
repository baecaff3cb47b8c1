"""Our way of indexing arrays in kernels, against NumPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from routerace.solvers.jit import kernel

pytestmark = pytest.mark.kernel


@kernel
def move(array, source, target):
    array[target] = array[source]
    array[source] = 1.9
    return array[target]


@pytest.mark.parametrize(
    ("dtype", "shape", "index_type"),
    [
        (np.float64, (7,), np.int64),
        (np.float32, (200,), np.uint8),
        (np.int32, (3, 5), np.int32),
        (np.bool_, (2, 3, 4), np.int64),
    ],
)
@given(data=st.data())
def test_items_are_read_and_written_as_by_numpy(dtype, shape, index_type, data):
    def index():
        lowest = 0 if index_type is np.uint8 else -1
        numbers = tuple(index_type(data.draw(st.integers(lowest * size, size - 1))) for size in shape)
        return numbers if len(shape) > 1 else numbers[0]

    array = np.random.default_rng(0).integers(0, 2 if dtype is np.bool_ else 99, shape).astype(dtype)
    expected, source, target = array.copy(), index(), index()
    assert move(array, source, target) == move.py_func(expected, source, target)
    assert np.array_equal(array, expected)


def test_an_array_with_gaps_is_indexed_by_its_strides():
    array = np.arange(10.0)
    assert move(array[::3], 1, -1) == 3
    assert array.tolist() == [0, 1, 2, 1.9, 4, 5, 6, 7, 8, 3]
