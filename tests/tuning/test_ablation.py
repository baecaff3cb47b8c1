import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from routerace.tuning.ablation import ablate
from routerace.tuning.expressions import parse
from routerace.tuning.history import Measurement, Task
from routerace.tuning.space import Parameter, Space

TASKS = [Task(instance, 1) for instance in range(3)]


def path(space, defaults, winner, cost):
    def measure(candidates):
        return [[Measurement(cost(values) + task.instance) for task in TASKS] for values in candidates]

    return ablate(space, defaults, winner, TASKS, measure, relative=False)


@given(st.lists(st.integers(-50, 50), min_size=1, max_size=6, unique=True))
def test_independent_changes_come_in_order_of_their_gain_and_add_up(effects):
    names = [f"p{number}" for number in range(len(effects))]
    space = Space([Parameter(name, "categorical", (0, 1)) for name in names])
    effect = dict(zip(names, effects, strict=True))
    steps = path(
        space, dict.fromkeys(names, 0), dict.fromkeys(names, 1), lambda v: sum(effect[n] * v[n] for n in v)
    )
    assert [effect[name] for step in steps for name in step.changes] == sorted(effects)
    assert steps[-1].difference == pytest.approx(sum(effects))


def test_a_parameter_comes_with_the_one_that_activates_it_and_no_step_is_forbidden_or_fails_needlessly():
    space = Space(
        [
            Parameter("mode", "categorical", ("plain", "tabu")),
            Parameter("tenure", "integer", low=1, high=9, condition=parse('mode == "tabu"')),
            Parameter("hot", "real", low=0, high=9),
            Parameter("cold", "real", low=0, high=9),
        ],
        [parse("cold > hot")],
    )

    def cost(values):
        return (
            math.inf if (values["mode"], values["cold"]) == ("tabu", 1) else -values["cold"] - 9 * len(values)
        )

    defaults, winner = (
        {"mode": "plain", "hot": 2, "cold": 1},
        {"mode": "tabu", "tenure": 7, "hot": 8, "cold": 5},
    )
    steps = path(space, defaults, winner, cost)
    assert [step.changes for step in steps] == [{"hot": 8}, {"cold": 5}, {"mode": "tabu", "tenure": 7}]
    assert [step.difference for step in steps] == [0, -4, -13]
