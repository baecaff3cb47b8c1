import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from routerace.tuning import expressions, held_out, statistics
from routerace.tuning.errors import TuningError
from routerace.tuning.history import Measurement, Task, effects
from routerace.tuning.schedules import IraceSchedule
from routerace.tuning.settings import Settings
from routerace.tuning.space import Parameter, Space
from routerace.tuning.surrogate import Surrogate

seeds = st.integers(0, 10**6)


def test_the_worked_friedman_example():
    table = np.array([[1, 2, 3]] * 4 + [[2, 1, 3]], float)
    result = statistics.friedman(table, 0.95)
    assert result.rank_sums.tolist() == [6, 9, 15]
    assert result[1:] == pytest.approx((8.4, 0.0150, 3.261), abs=5e-4)
    assert statistics.losers(table, "friedman", 0.95).tolist() == [False, False, True]
    assert not statistics.losers(np.ones((5, 3)), "friedman", 0.95).any()


@given(seeds)
def test_the_tests_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    tied, smooth = random.integers(0, 4, (8, 4)).astype(float), random.normal([0, 0.7], 1, (12, 2))
    assert statistics.friedman(tied, 0.95)[1:3] == pytest.approx(tuple(stats.friedmanchisquare(*tied.T)))
    assert statistics.losers(smooth, "friedman", 0.95).any() == (stats.wilcoxon(*smooth.T).pvalue < 0.05)
    if len(set(np.sign(smooth[:, 0] - smooth[:, 1]))) > 1:
        p = stats.ttest_rel(*smooth.T).pvalue
        assert statistics.t_test_p_values(smooth, "t-test").min() == pytest.approx(p)
        assert statistics.t_test_p_values(smooth, "t-test-holm").min() == pytest.approx(min(1, 2 * p))


def test_of_two_one_that_is_never_better_goes_without_a_test():
    assert statistics.losers(np.array([[2.0, 1], [1, 1]]), "friedman", 0.95).tolist() == [True, False]
    assert statistics.losers(np.ones((2, 2)), "friedman", 0.95).tolist() == [False, True]


def test_the_worked_budget_example():
    schedule = IraceSchedule(Settings(runs=1000), 11)
    heat = schedule.heat(1, 1000, 0, 0)
    assert (
        schedule.iterations,
        schedule.survivors,
        heat.rules.runs,
        heat.entrants,
        schedule.least_budget(),
    ) == (5, 5, 200, 33, 300)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("level %in% c(1, 2, 3)", True),
        ('level == 2 & kind != "b"', True),
        ("level > 10", True),  # a categorical compares as a string
        ("gone == 1", None),
        ("gone %in% c(1, 2)", False),
        ("!is.na(gone) | n %% 4 == 3", True),
        ("gone > 1 & FALSE", False),
        ("-2^2 + min(n, 15) * 2", 10),
        ("n %in% 5:9", True),
        ("n / 0", None),
    ],
)
def test_expressions_mean_what_they_do_in_r(text, value):
    assert expressions.parse(text).value({"level": "2", "kind": "a", "n": 7}) == value


@given(
    st.lists(
        st.sampled_from(
            ["a", "1", "(", ")", "c(", "min(", ",", "%in%", "!", "-", "==", "&", "'x'", "^", ":", "$"]
        )
    )
)
def test_any_expression_parses_or_is_refused(words):
    try:
        expression = expressions.parse(" ".join(words))
    except TuningError as error:
        assert "in the expression" in str(error)
    else:
        assert expression.holds({"a": 1}) in (True, False)


SPACE = Space(
    [
        Parameter("chain", "integer", low=1, high=expressions.parse("min(size, 15)")),
        Parameter("size", "integer", low=5, high=60, log=True),
        Parameter("kind", "categorical", ("a", "b")),
        Parameter("heat", "real", low=0.01, high=100, log=True, condition=expressions.parse('kind == "a"')),
    ],
    [expressions.parse('kind == "b" & size > 40')],
)


@given(st.lists(st.floats(0, 1), min_size=4, max_size=4))
def test_a_configuration_keeps_its_conditions_and_bounds(point):
    if (values := SPACE.from_unit(point)) is not None:
        assert 1 <= values["chain"] <= min(values["size"], 15)
        assert ("heat" in values) == (values["kind"] == "a") >= (values["size"] > 40)
        assert SPACE.from_unit(np.nan_to_num(SPACE.to_unit(values))) == values


def test_effects_compare_configurations_that_met_different_tasks():
    assert np.diff(effects(np.array([[1, 3, np.nan], [np.nan, 103, 108]]))) == pytest.approx([2, 5], abs=1e-3)


@settings(max_examples=3)
@given(seeds)
def test_the_gradient_of_the_models_likelihood(seed):
    random, model = np.random.default_rng(seed), Surrogate(SPACE)
    points = model.encode([values for point in random.random((15, 4)) if (values := SPACE.from_unit(point))])
    model.fit(points, random.normal(points[:, 0], 0.3, (4, len(points))))
    theta = model._prior + random.normal(0, 0.3, len(model._prior))
    assert model._loss(theta)[1] == pytest.approx(
        optimize.approx_fprime(theta, lambda at: model._loss(at)[0], 1e-6), rel=1e-2, abs=1e-3
    )


@pytest.mark.parametrize(
    ("tuned", "verdict"),
    [
        ([90, 91, 92, 90], "better"),
        ([99, 102, 97, 101], "no better"),
        ([110, 111, 109, 110], "worse"),
        ([90, 91, 92, math.inf], "no better"),
    ],
)
def test_the_held_out_verdict(tuned, verdict):
    found = held_out.judge(
        [Task(n, 1) for n in range(4)], [Measurement(cost) for cost in tuned], [Measurement(100)] * 4, True
    )
    assert found.verdict == verdict
