"""Peers on numbers that do not suit them as they come, against brute force."""

import random

import pytest

from routerace.instances.routing.checker import check
from routerace.instances.routing.generator import Recipe, generate
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers import registry
from routerace.solvers.context import Budget, Context
from routerace.solvers.routing.peers.integers import Integers
from tests.solvers.routing.mixes import optimum

EFFORT = {"pyvrp": 300, "ortools": 30, "hgs": 30, "vroom": 1}


def run(name, instance, seed=0, iterations=None):
    solver = registry.find("routing", name)
    assert solver.refuses(instance) is None
    context = Context(instance, Budget(iterations=iterations or EFFORT[name]), seed)
    return solver.solve(instance, solver.parameters(), context)


def scattered(demands, size=100.0, shift=0.0, **fleet):
    draw = random.Random(4)
    points = [{"x": draw.random() * size + shift, "y": draw.random() * size + shift} for _ in [0, *demands]]
    clients = [points[n] | {"id": n, "demand": demand} for n, demand in enumerate(demands, 1)]
    return RoutingInstance(depots=[points[0] | {"id": 0}], clients=clients, vehicle_types=[fleet])


def on_a_line(places, kind, **client):
    clients = [{"id": n, "x": x, "y": 0} | client for n, x in enumerate(places, 1)]
    return RoutingInstance(depots=[{"id": 0, "x": 0, "y": 0}], clients=clients, vehicle_types=[kind])


CAPACITY_ALONE = {
    "thirds": scattered([1 / 3, 1 / 3, 1 / 3, 2 / 3, 1 / 3], capacity=1, count=2),
    "sevenths and grams": scattered([3 / 7, 4 / 7, 0.9996, 0.0004], capacity=1, count=2),
    "tiny loads": scattered([5e-4, 4e-4, 3e-4, 2e-4, 6e-4], capacity=1e-3),
    "huge loads": scattered([5e6, 4e6, 3e6, 2e6, 6e6], capacity=1e7),
    "tiny coordinates": scattered([4, 3, 2, 1, 5], size=1e-6, capacity=9),
    "huge coordinates": scattered([4, 3, 2, 1, 5], size=1e8, capacity=9),
    "negative coordinates": scattered([4, 3, 2, 1, 5], shift=-70, capacity=9),
    "service in thirds": on_a_line(
        [1, 2, 3], {"capacity": 1, "count": 1, "max_duration": 7}, service=1 / 3, demand=0.1
    ),
}
MORE = {
    "huge fixed cost": scattered([5, 4, 3, 6, 2], capacity=10, fixed_cost=1e9),
    "huge fixed cost, fine loads": scattered([0.501, 0.5, 0.5, 0.499, 0.001], capacity=1, fixed_cost=1e6),
    "large fixed cost": scattered([5, 4, 3, 6, 2, 1], capacity=10, fixed_cost=1e6),
    "high prizes": on_a_line([4, -4], {"count": 1}, earliest=4, latest=5, prize=7e8),
    "a speed of three": on_a_line([1, 2, 3], {"count": 1, "speed": 3, "max_duration": 2}),
}
REFUSED = {"hgs": MORE, "vroom": ["high prizes"]}


@pytest.mark.parametrize(
    ("name", "case"),
    [(name, case) for name in EFFORT for case in CAPACITY_ALONE | MORE if case not in REFUSED.get(name, ())],
)
def test_a_peer_reaches_the_optimum_at_any_scale(name, case):
    instance = (CAPACITY_ALONE | MORE)[case]
    verdict = check(instance, run(name, instance).solution)
    assert verdict.violations == ()
    assert verdict.objective == pytest.approx(optimum(instance)[1], rel=1e-11, abs=0)


@pytest.mark.parametrize(("rounding", "scale"), [("round", 1), ("dimacs", 10), ("none", 1000)])
def test_usual_instances_get_the_scales_and_penalties_of_pyvrp_itself(rounding, scale):
    model = Integers(generate(Recipe(clients=100, windows=True), 1).replace(rounding=rounding))
    assert (model.scale, model.load_scale, model.cost_scale) == (scale, scale, 1)
    assert model.deterrent() < 100_000


def test_a_plan_lost_to_rounding_is_called_not_found():
    part = 0.123456789123
    outcome = run("pyvrp", scattered([part, 1 - part, part / 7, 1 - part / 7], capacity=1, count=2))
    assert (outcome.solution, outcome.proven) == (None, False)
    assert outcome.remark.startswith("none was found") and "demands rounded up" in outcome.remark


@pytest.mark.parametrize("name", ["hgs", "pyvrp"])
def test_each_seed_has_a_stream_of_its_own(name):
    instance = generate(Recipe(clients=70), 1)
    solutions = [str(run(name, instance, seed, iterations=1).solution) for seed in (0, 1, 2)]
    assert len(set(solutions)) == 3
