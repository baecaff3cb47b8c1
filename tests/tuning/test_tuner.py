import math

import numpy as np
import pytest

from routerace.tuning.expressions import parse
from routerace.tuning.history import Configuration, History, Measurement
from routerace.tuning.importance import importance
from routerace.tuning.race import Race, Rules
from routerace.tuning.samplers.irace import IraceSampler
from routerace.tuning.settings import Settings
from routerace.tuning.space import Parameter, Space
from routerace.tuning.tuner import Tuner

SPACE = Space(
    [
        Parameter("x", "real"),
        Parameter("idle", "real"),
        Parameter("kind", "categorical", ("good", "bad", "fails")),
        Parameter("level", "ordinal", (1, 2, 3), condition=parse('kind == "good"')),
    ]
)


def true_cost(values):
    return (
        math.inf
        if values["kind"] == "fails"
        else 9 * (values["x"] - 0.7) ** 2 + (3 - values.get("level", 0)) / 5
    )


def tuned(measure, space=SPACE, **settings):
    requests = []

    def evaluate(needed, likely):
        requests.extend(needed)
        return [measure(request) for request in needed]

    tuner = Tuner(space, History(10, Settings(**settings), 1, evaluate, relative=False), 1)
    tuner.tune()
    return tuner, requests


def noisy(request):
    noise = np.random.default_rng([request.task.seed, request.configuration.number]).normal(0, 0.1)
    return Measurement(true_cost(request.configuration.values) + 10 * request.task.instance + noise)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"sampler": "irace"},
        {"sampler": "tpe"},
        {"sampler": "irace", "test": "t-test-holm", "elitist": False},
        {"deterministic": True, "block_size": 2},
    ],
)
def test_a_tuning_finds_the_optimum_within_its_budget(settings):
    tuner, requests = tuned(noisy, runs=400, **settings)
    assert true_cost(tuner.elites[0].values) < 0.25
    assert len(requests) == tuner.history.runs <= 400
    assert tuner.study.best_params == tuner.elites[0].values
    assert not settings.get("elitist", True) or len(
        {(each.configuration, each.task) for each in requests}
    ) == len(requests)
    if not settings:
        shares = importance(tuner.sampler)
        assert shares["idle"] < 0.05 < shares["x"]


def test_a_small_space_ends_when_it_is_used_up():
    space = Space([Parameter("k", "categorical", (1, 2, 3))])
    for sampler in ("model", "irace", "tpe"):
        tuner, _ = tuned(
            lambda request: Measurement(request.configuration.values["k"]), space, runs=100, sampler=sampler
        )
        assert tuner.elites[0].values == {"k": 1}


def test_the_primary_objective_ranks_ahead_of_the_cost():
    def measure(request):
        x = request.configuration.values["x"]
        return Measurement(1000 * x, primary=float(x < 0.5))

    assert 0.5 <= tuned(measure, runs=300)[0].elites[0].values["x"] < 0.65


def test_an_elite_is_safe_until_the_others_have_met_all_its_tasks():
    history = History(
        5,
        Settings(runs=999),
        1,
        lambda runs, _: [Measurement(-run.configuration.number) for run in runs],
        False,
    )
    elite, *others = (Configuration(number, {}, 1) for number in range(4))
    history.measure([(elite, task, None) for task in range(9)])
    race = Race(2, history, Rules(999, 5, 1, 1, 1, 0), [elite, *others])
    race.run(np.random.default_rng(0))
    assert (elite.eliminated, others[0].eliminated, race.alive) == ((2, 10), (2, 5), others[-1:])


@pytest.mark.parametrize("sampler", ["model", "irace"])
def test_capping_buys_more_runs_of_a_total_time(sampler):
    def measure(request):
        seconds = min(1 + 30 * abs(request.configuration.values["x"] - 0.7), request.bound)
        return Measurement(seconds, seconds=seconds)

    (capped, requests), (plain, _) = (
        tuned(measure, seconds=2000, bound_max=20, capping=on, sampler=sampler) for on in (True, False)
    )
    assert abs(capped.elites[0].values["x"] - 0.7) < 0.05
    assert max(capped.history.seconds, plain.history.seconds) <= 2000 * 1.02
    assert min(request.bound for request in requests) < 5
    assert len(capped.history.configurations) > 10


def test_a_soft_restart_widens_a_model_that_draws_twins():
    space = Space([Parameter("x", "real", digits=8)])
    sampler, elite = (
        IraceSampler(space, History(1, Settings(runs=99), 1, None, False), 1),
        Configuration(0, {"x": 0.5}, 1),
    )
    sampler.propose([elite], 5, 2, 9)
    assert (sampler.soft_restarts, next(iter(sampler.models.values()))["x"][1]) == (0, pytest.approx(0.5 / 5))
    for race in range(3, 12):
        sampler.propose([elite], 5, race, 12)
    assert sampler.soft_restarts > 0
    assert next(iter(sampler.models.values()))["x"][1] > 0.5 / 5**9
