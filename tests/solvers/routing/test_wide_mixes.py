"""The random mixes and their brute force, on which the tests of solvers rest."""

import itertools
import random

import pytest

from routerace.instances.routing import generator
from routerace.instances.routing.checker import check, follow
from routerace.instances.routing.features import NAMES, features_of
from routerace.instances.routing.obstacles import explain_unserved, obstacles
from routerace.instances.routing.plan import describe, write_table
from tests.solvers.routing.brute_force import best_plan
from tests.solvers.routing.mixes import partitions
from tests.solvers.routing.wide_mixes import optimum, wide_mix


def test_a_mix_has_the_features_that_are_asked_for():
    for seed, name in enumerate(NAMES):
        assert name in features_of(wide_mix(seed, [name]))
    assert wide_mix(1, NAMES, clients=40).size == 40


def every_rank(instance):
    """Of every plan of one period, with no bounds."""
    ids = [client.id for client in instance.clients]

    def routes(group):
        for order, cuts in itertools.product(itertools.permutations(group), range(2 ** (len(group) - 1))):
            ends = [0, *(at + 1 for at in range(len(group) - 1) if cuts >> at & 1), len(group)]
            trips = [list(order[a:b]) for a, b in itertools.pairwise(ends)]
            for number, kind in enumerate(instance.vehicle_types):
                for depot in instance.depots_of(kind) if len(trips) <= (kind.max_trips or 9) else ():
                    yield {
                        "period": 0,
                        "vehicle_type": number,
                        "depot": instance.depots[depot].id,
                        "trips": trips,
                    }

    for served in (each for size in range(len(ids) + 1) for each in itertools.combinations(ids, size)):
        for groups in partitions(list(served)):
            for plan in itertools.product(*map(routes, groups)):
                if (verdict := check(instance, {"routes": list(plan), "unserved": []})).feasible:
                    yield verdict.rank


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_of_the_brute_force_lose_no_plan(seed):
    quick = [name for name in NAMES if name not in ("periods", "traffic", "rest", "soft windows")]
    instance = wide_mix(seed, random.Random(seed).sample(quick, 8), clients=3)
    assert optimum(instance) == pytest.approx(min(every_rank(instance), default=None))


def test_no_obstacle_is_claimed_against_a_plan_and_a_stated_schedule_is_judged_alike():
    solved = proven = 0
    for instance in map(wide_mix, range(100, 190)):
        if (plan := best_plan(instance)) is None:
            proven += bool(obstacles(instance))
            continue
        solved += 1
        verdict, stated = check(instance, plan), [route.stated() for route in follow(instance, plan, [])]
        again = check(instance, plan | {"routes": stated})
        assert (obstacles(instance), verdict.violations, again.violations) == ([], (), ())
        assert again.rank == pytest.approx(verdict.rank)
        assert len(explain_unserved(instance, plan)) == len(plan["unserved"])
        assert describe(instance, plan).count("vehicle ") == len(plan["routes"])
        assert write_table(instance, plan, verdict).count(",unserved,") == len(plan["unserved"])
    assert solved > 60 and proven > 4


@pytest.mark.parametrize("seed", range(6))
def test_a_generated_instance_can_be_served_one_request_at_a_time(seed):
    switches = [
        "windows",
        "release_times",
        "trips",
        "pickups",
        "soft_windows",
        "breaks",
        "rest",
        "open_routes",
        "traffic",
    ]
    recipe = dict.fromkeys(switches if seed == 0 else random.Random(seed).sample(switches, 5), True)
    instance = generator.generate(generator.Recipe(clients=8, dimensions=2, shipments=0.5, **recipe), seed)
    ids = [client.id for client in instance.clients]
    trips = [ids[:2], ids[2:4], *([name] for name in ids[4:])]
    routes = [{"period": 0, "vehicle_type": 0, "depot": None, "trips": [trip]} for trip in trips]
    assert check(instance, {"routes": routes, "unserved": []}).violations == ()
    wanted = {"load dimensions", "shipments", *(name.replace("_", " ") for name in recipe)}
    assert wanted <= set(features_of(instance))
