import math

import pytest

from routerace.solvers.search.annealing import accepts, temperature
from routerace.solvers.search.random import seeded


def test_cooling_is_geometric():
    assert [temperature(100.0, 1.0, p) for p in (0.0, 0.5, 1.0, 1.2)] == pytest.approx([100, 10, 1, 1])
    assert temperature(0.0, 0.0, 0.5) == 0


def test_a_rise_is_accepted_with_the_metropolis_probability():
    random = seeded(1)
    share = sum(accepts(random, 3.0, 2.0) for _ in range(8000)) / 8000
    assert share == pytest.approx(math.exp(-3 / 2), abs=0.02)
    assert accepts(random, 0.0, 0.0) and not accepts(random, 1e-9, 0.0)
