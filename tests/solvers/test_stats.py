"""What the built-in solvers say of their searches in `Outcome.stats`."""

import json
import pickle
import re
from pathlib import Path

import pytest

from routerace.instances.loader import read_instance
from routerace.solvers import registry
from routerace.solvers.context import Budget, Context
from tests.solvers.trajectories import CASES, FOLDER, follow

DOCS = Path(__file__).parents[2] / "docs"
OURS = [case for case, (problem, name, *_) in CASES.items() if not registry.find(problem, name).library]


def run(name, file, iterations, executor=None, changes=None, **params):
    instance = read_instance(FOLDER / f"{file}.json").replace(**changes or {})
    solver = registry.find(instance.problem, name)
    context = Context(instance, Budget(iterations=iterations), 1, executor=executor)
    return solver.solve(instance, solver.parameters(**params), context)


def total(stats, ending):
    return sum(value for name, value in stats.items() if name.endswith(ending))


@pytest.mark.parametrize("case", OURS)
def test_stats_are_plain_numbers_that_the_manual_explains(case):
    stats = follow(case)[0].stats
    assert stats and json.loads(json.dumps(stats, allow_nan=False)) == stats
    manual = (DOCS / f"{CASES[case][0]}.md").read_text().partition("## Statistics")[2]
    for name, value in stats.items():
        assert type(value) in (int, float) and 0 <= value <= (1 if name.endswith("_share") else 1e9)
        operator = re.sub("(_removal|_insertion)?_(uses|successes)$", "", name)
        assert re.search(f"`{operator}(_removal|_insertion)?`", manual), name
        if name.endswith("_successes"):
            assert value <= stats[name.replace("_successes", "_uses")]


@pytest.mark.parametrize("case", [case for case in OURS if CASES[case][1] in ("avnr", "alns")])
def test_each_iteration_uses_one_removal_and_one_insertion(case):
    outcome = follow(case)[0]
    stats = outcome.stats
    assert total(stats, "_removal_uses") == total(stats, "_insertion_uses") == outcome.iterations
    assert total(stats, "_removal_successes") == total(stats, "_insertion_successes") > 0
    assert stats["trials"] == outcome.iterations and stats["local_search_uses"] > 0


@pytest.mark.parametrize("case", [case for case in OURS if CASES[case][1] == "sisr"])
def test_each_iteration_of_sisr_uses_one_operator(case):
    outcome = follow(case)[0]
    stats = {name: value for name, value in outcome.stats.items() if not name.startswith("crossover")}
    assert total(stats, "_uses") == stats["trials"] == outcome.iterations
    assert 0 < total(stats, "_successes") <= stats["accepted_share"] * stats["trials"]


def test_a_fleet_iteration_makes_its_moves_in_their_proportions():
    stats = follow("supply fleet units 1500")[0].stats
    uses = [stats[f"{name}_uses"] for name in ("slot_swap", "vessel_swap", "day_shift", "ruin")]
    assert uses == [4 * 1500, 2 * 1500, 1500, 1500]
    assert 90 * 1500 < stats["reorder_uses"] + stats["exchange_uses"] <= 100 * 1500


def test_the_counts_follow_the_parameters():
    stats = run("avnr", "capacity", 400, ro4=False, io2=False).stats
    unused = {
        name
        for name, value in stats.items()
        if name.endswith("al_uses") or "insertion_uses" in name
        if not value
    }
    assert unused == {"acut_removal_uses", "partial_greedy_insertion_uses"}
    assert run("sisr", "pairs", 4000, cross_rate=0.25).stats["tail_exchange_uses"] == pytest.approx(
        1000, rel=0.1
    )
    assert run("sisr", "capacity", 4000, exchange_rate=0.2, patch_iterations=0).stats[
        "tail_exchange_uses"
    ] == pytest.approx(800, rel=0.1)
    hot, cold = (
        run("sisr", "pairs", 500, first_temperature=t, last_temperature=t).stats for t in (1e6, 1e-6)
    )
    assert hot["accepted_share"] > 0.9 > 0.6 > cold["accepted_share"]


@pytest.mark.parametrize("name", ["sisr", "avnr", "alns", "uhgs", "vndts"])
def test_every_trial_is_feasible_without_limits(name):
    assert run(name, "capacity", 30, changes={"vehicle_types": [{}]}).stats["feasible_share"] == 1


@pytest.mark.parametrize("name", ["sisr", "avnr", "alns", "uhgs", "vndts"])
def test_no_trial_is_feasible_with_too_small_a_fleet(name):
    small = {"population": 2} if name == "uhgs" else {}
    outcome = run(name, "capacity", 30, changes={"vehicle_types": [{"capacity": 200, "count": 3}]}, **small)
    assert (outcome.solution, outcome.stats["feasible_share"]) == (None, 0)


class TwoWorkers:
    """Each has a context of its own, and nothing passes between them but pickles."""

    def __init__(self):
        self.contexts = []

    def map(self, context, function, tasks):
        self.contexts = self.contexts or [
            Context(context.instance, context.budget, context.seed) for _ in "ab"
        ]
        orders = [pickle.loads(pickle.dumps((function, task))) for task in tasks]
        results = [do(self.contexts[number % 2], task) for number, (do, task) in enumerate(orders)]
        return pickle.loads(pickle.dumps(results))


@pytest.mark.parametrize(
    ("name", "file", "params"),
    [
        ("sisr", "capacity", {"replicas": 2}),
        ("avnr", "capacity", {"segment": 10}),
        ("alns", "capacity", {"chains": 2}),
        ("vndts", "capacity", {"starts": 2}),
        ("alns", "units", {"chains": 2}),
        ("fleet", "units", {"searches": 2}),
    ],
)
def test_workers_change_no_count(name, file, params):
    alone = run(name, file, 300, **params)
    assert alone.stats["trials"] > 0
    assert run(name, file, 300, TwoWorkers(), **params) == alone
