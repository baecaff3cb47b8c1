"""The kernels against slow, plain versions of themselves."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy.sparse.csgraph import NegativeCycleError, csgraph_from_dense, floyd_warshall

from routerace.instances.sync.generator import Recipe, generate
from routerace.solvers.search.random import seeded
from routerace.solvers.sync.closure import empty_closure, gap_crosses, refresh
from routerace.solvers.sync.gaps import can_take, empty_gaps, find_gaps, probe
from routerace.solvers.sync.modes import compatibility, sorted_visits, team_modes
from routerace.solvers.sync.options import empty_options, find_options
from routerace.solvers.sync.plan import copy_plan, empty_plan, insert, plan_of, price, routes_of
from routerace.solvers.sync.problem import BACKWARD, FORWARD, build_problem
from routerace.solvers.sync.running import Record
from routerace.solvers.sync.tails import exchange_cost, swap_tails
from routerace.solvers.sync.teams import empty_teams, insert_cheapest, rank_team_gaps
from tests.solvers.sync.samples import sample

pytestmark = pytest.mark.kernel


def naive_times(problem, routes):
    """Earliest and latest starts of the routed points, by shortest paths between all pairs; None if none."""
    origin = len(problem.entry)
    most = np.full((origin + 1, origin + 1), np.inf)  # most[a, b] bounds start b less start a from above
    routed = [point for route in routes for point in route]
    nodes = [*routed, *range(problem.points, origin)]
    most[origin, nodes], most[nodes, origin] = -problem.floor[BACKWARD, nodes], -problem.floor[FORWARD, nodes]
    for vehicle, route in enumerate(routes):
        depot = problem.points + vehicle
        for a, b in itertools.pairwise([depot, *route, depot + problem.vehicles] if route else []):
            trip = (
                problem.duration[a]
                + problem.distance[problem.exit[a], problem.entry[b]] * problem.pace[vehicle]
            )
            most[b, a] = min(most[b, a], -trip)
    for a in routed:
        for tie in range(problem.first_tie[a], problem.first_tie[a + 1]):
            if (b := problem.partner[tie]) in routed:
                most[b, a] = min(most[b, a], -problem.lag[FORWARD, tie])
    try:
        paths = floyd_warshall(csgraph_from_dense(most + 1e-10, null_value=np.inf))
    except NegativeCycleError:
        return None
    return np.array([-paths[routed, origin], paths[origin, routed]])


def times(problem, plan):
    routed = [point for route in routes_of(problem, plan.step[FORWARD]) for point in route]
    return plan.time[:, routed] * [[1], [-1]]


def with_point(problem, plan, point, after):
    routes = routes_of(problem, plan.step[FORWARD])
    route = routes[plan.vehicle[after]]
    route.insert(route.index(after) + 1 if after < problem.points else 0, point)
    return routes


def anchors(problem, plan, point):
    vehicles = range(problem.first_vehicle[point], problem.stop_vehicle[point])
    able = [vehicle for vehicle in vehicles if can_take(problem, plan, vehicle, point)]
    return [node for node in range(problem.points + problem.vehicles) if plan.vehicle[node] in able]


def growing_plans(problem, seed):
    """Insert the points at random, and show the plan before each."""
    plan, draw = empty_plan(problem), random.Random(seed)
    for point in draw.sample(range(problem.points), problem.points):
        yield plan, point
        nodes = anchors(problem, plan, point)
        any(insert(problem, plan, point, node) for node in draw.sample(nodes, len(nodes)))


@pytest.mark.parametrize("seed", [seed for seed in range(16) if seed % 4])
def test_insertion_and_gaps_agree_with_shortest_paths(seed):
    problem = build_problem(sample(seed, visits=8, vehicles=4).replace(objective="travel"))
    gaps, trial = empty_gaps(problem), empty_plan(problem)
    for plan, point in growing_plans(problem, seed):
        find_gaps(problem, plan, gaps, seeded(0), point)
        listed = dict(zip(gaps.after[: gaps.count].tolist(), gaps.cost, strict=False))
        for node in anchors(problem, plan, point):
            routes = with_point(problem, plan, point, node)
            expected = naive_times(problem, routes)
            copy_plan(plan, trial)
            assert (
                insert(problem, trial, point, node)
                == (expected is not None)
                == (plan_of(problem, routes) is not None)
            )
            if expected is None:
                assert times(problem, trial) == pytest.approx(times(problem, plan))
                continue
            assert times(problem, trial) == pytest.approx(expected, abs=1e-6)
            assert times(problem, plan_of(problem, routes)) == pytest.approx(expected, abs=1e-6)
            rise = price(problem, trial)[0] - price(problem, plan)[0]
            assert probe(problem, plan, gaps, point, node) == pytest.approx(
                (rise, trial.time[FORWARD, point])
            )
            if len(routes[plan.vehicle[node]]) > 1:  # of idle twins, only some are listed
                assert listed[node] == pytest.approx(rise)


def test_the_closure_finds_exactly_the_gaps_with_circular_waiting():
    tugs = generate(Recipe(tasks=70, light_tugs=4, heavy_tugs=1), 1)  # more groups than a word has bits
    visits = [visit.model_copy(update={"latest": None, "team": (2,)}) for visit in tugs.visits]
    problem = build_problem(tugs.replace(visits=visits))
    closure, trial, verdicts = empty_closure(problem), empty_plan(problem), set()
    for plan, point in growing_plans(problem, 0):
        closure.fresh = False
        refresh(problem, plan, closure)
        for node in anchors(problem, plan, point):
            copy_plan(plan, trial)
            verdicts.add((gap_crosses(closure, plan, point, node), insert(problem, trial, point, node)))
    assert verdicts == {(True, False), (False, True)}


def test_a_tail_exchange_costs_what_was_predicted():
    tested = 0
    for seed in range(8):
        weights = {"travel_cost": 1, "preference": 1, "fairness": 1}
        problem = build_problem(sample(seed, 8, 4).replace(objective="weighted", weights=weights))
        *_, (plan, _) = growing_plans(problem, seed)
        trial, scratch = empty_plan(problem), np.zeros(problem.points, np.int64)
        for one, other in itertools.combinations(np.flatnonzero(plan.vehicle[: problem.points] >= 0), 2):
            if (cost := exchange_cost(problem, plan, one, other)) < math.inf:
                copy_plan(plan, trial)
                swap_tails(problem, trial, scratch, one, other)
                assert price(problem, trial)[0] - price(problem, plan)[0] == pytest.approx(cost, abs=1e-9)
                tested += 1
    assert tested > 30


@pytest.mark.parametrize("seed", range(3))
def test_options_are_the_cheapest_of_all_subsets_and_positions(seed):
    instance = generate(Recipe(tasks=7, light_tugs=3, heavy_tugs=2, max_team=3, window=25), seed)
    problem, modes = build_problem(instance), team_modes(instance)
    plan, teams, options = empty_plan(problem), empty_teams(problem), empty_options(problem, 4)
    for index, visit in enumerate(instance.visits):
        points, before = range(*problem.first_point[index : index + 2]), price(problem, plan)[0]
        costs = {mode: [] for mode in modes[visit.role, visit.team]}
        routes = routes_of(problem, plan.step[FORWARD])
        for tugs in itertools.combinations(range(problem.vehicles), len(points)):
            mode = tuple(np.bincount(problem.vehicle_class[list(tugs)], minlength=2).tolist())
            for places in itertools.product(*(range(len(routes[tug]) + 1) for tug in tugs)):
                longer = [list(route) for route in routes]
                for point, tug, place in zip(points, tugs, places, strict=True):
                    longer[tug].insert(place, point)
                if mode in costs and (trial := plan_of(problem, longer)):
                    costs[mode].append(price(problem, trial)[0] - before)
        rank_team_gaps(problem, plan, teams, seeded(0), index)
        for mode, expected in costs.items():
            options.quota[:] = mode
            find_options(problem, plan, teams, options, Record(plan=plan), index)
            assert options.costs[: options.count] == pytest.approx(sorted(expected)[:4], abs=0.01)
        insert_cheapest(problem, plan, teams, seeded(0), index)


def tasks(*rows):
    visits = [
        dict(zip(("id", "earliest", "latest", "duration", "team"), (k, *row), strict=True), place=0)
        for k, row in enumerate(rows)
    ]
    fleet = [{"count": 3}, {"count": 3, "vehicle_class": 1}]
    return sample(0).replace(objective="travel", links=(), vehicle_types=fleet, visits=visits)


def test_the_papers_example_of_modes():
    assert team_modes(tasks((0, 9, 1, (2, 1)))) == {("", (2, 1)): [(2, 1), (1, 2), (0, 3)]}


def test_the_eight_sorting_rules():
    problem = build_problem(tasks((0, 9, 20, (1, 1)), (0, 5, 10, (3,)), (4, 9, 2, (2,)), (1, 9, 6, (0, 1))))
    assert compatibility(problem).tolist() == [2, 0, 2, 2]  # task 1 lasts too long, and must begin too soon
    assert ["".join(map(str, sorted_visits(problem, rule))) for rule in range(1, 9)] == [
        "1032", "1203", "1032", "1203", "1023", "0132", "2301", "0231"
    ]  # fmt: skip
