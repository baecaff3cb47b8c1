import numpy as np
import pytest

from routerace.solvers.search.adaptive import adapt, reward, roulette, spin
from routerace.solvers.search.random import seeded

pytestmark = pytest.mark.kernel


def test_draws_follow_the_weights():
    wheel, random = roulette([0, 1, 3, 0]), seeded(1)
    counts = np.bincount([spin(wheel, random) for _ in range(8000)], minlength=4)
    assert counts[0] == counts[3] == 0
    assert counts[2] / 8000 == pytest.approx(0.75, abs=0.02)


def test_weights_move_towards_the_mean_score():
    wheel = roulette([1, 1, 1])
    reward(wheel, 0, 10.0)
    reward(wheel, 0, 0.0)
    reward(wheel, 1, 0.0)
    adapt(wheel, 0.1)
    assert wheel.weights == pytest.approx([0.9 + 0.1 * 10 / 2, 0.9, 1])
    assert not wheel.scores.any() and not wheel.uses.any()


def test_an_operator_that_never_scores_stays_on_the_wheel():
    wheel = roulette([1])
    reward(wheel, 0, 0.0)
    adapt(wheel, 1.0)
    assert wheel.weights[0] > 0
