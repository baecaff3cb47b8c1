"""Our short cuts for operations on numbers must give what Numba's own ways give."""

import itertools
import math
import pickle

import numba
import numpy as np
import pytest

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.packing import pack

KINDS = (np.int32, np.uint32, np.int64, np.float32, np.float64)


def mixed(a, b):
    return min(a, b), max(a, b), min(a, 2, b), max(0.5, a), a + b, a - b, a * b, a < b, a**2, b // 2


def whole(a):
    return int(a), int(a > 1), int(2.5), min(a > 1, a < 5)


def same(ours, theirs):
    return [repr(each) for each in ours] == [repr(each) for each in theirs]


@pytest.mark.parametrize(("one", "other"), list(itertools.combinations_with_replacement(KINDS, 2)))
def test_operations_have_numbas_types_and_values(one, other):
    ours, theirs = kernel(mixed), numba.njit(mixed, error_model="numpy")
    for a, b in [(3, 7), (7, 3), (2**24 + 1, 2**24)]:
        assert same(ours(one(a), other(b)), theirs(one(a), other(b)))
    assert ours.nopython_signatures == theirs.nopython_signatures


@pytest.mark.parametrize("kind", KINDS)
def test_whole_numbers_have_numbas_types_and_values(kind):
    ours, theirs = kernel(whole), numba.njit(whole)
    assert ours(kind(3.7)) == theirs(kind(3.7)) == (3, 1, 2, True)
    assert ours.nopython_signatures == theirs.nopython_signatures


def test_nan_is_treated_as_python_does():
    extremes = kernel(lambda a, b: (min(a, b), max(a, b)))
    for a, b in [(math.nan, 1.0), (1.0, math.nan)]:
        assert same(extremes(a, b), (min(a, b), max(a, b)))


def test_a_kernel_travels_by_its_name():
    assert pickle.loads(pickle.dumps(pack)) is pack
