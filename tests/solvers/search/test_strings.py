import numpy as np
import pytest

from routerace.solvers.search.random import seeded
from routerace.solvers.search.strings import choose_string, count_strings

pytestmark = pytest.mark.kernel


@pytest.mark.parametrize("size", [1, 2, 3, 12])
def test_a_string_lies_in_its_route_spans_the_position_and_is_no_longer_than_allowed(size):
    random = seeded(size)
    for position in list(range(size)) * 50:
        first, gap, resume, end = choose_string(random, size, position, 4.0, 0.5)
        assert 0 <= first <= position < end <= size
        assert first < gap <= resume <= end
        assert (gap - first) + (end - resume) <= 4
        assert gap == resume or resume < end  # what stays lies in the middle


@pytest.mark.parametrize("split_rate", [0.0, 1.0])
def test_the_rate_says_whether_strings_are_split(split_rate):
    random = seeded(0)
    strings = [choose_string(random, 30, 15, 10.0, split_rate) for _ in range(200)]
    assert {gap < resume for first, gap, resume, end in strings if end - first > 1} == {bool(split_rate)}


def test_a_ruin_removes_the_mean_that_is_asked_for():
    # With strings of 1 to 7 stops, 4 on average, 1 to 4 * 10 / 8 - 1 = 4 routes lose one: 2.5 * 4 = 10.
    random = seeded(0)

    def removed():
        strings = [choose_string(random, 30, 15, 7.0, 0.5) for _ in range(count_strings(random, 10.0, 7.0))]
        return sum(gap - first + end - resume for first, gap, resume, end in strings)

    assert np.mean([removed() for _ in range(4000)]) == pytest.approx(10, abs=0.3)
