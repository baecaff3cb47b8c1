"""What the kernels predict in constant time, against recomputing it and against the checker."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from routerace.instances.routing.checker import check, follow, limit_faults
from routerace.instances.routing.generator import Recipe, generate
from routerace.solvers.context import Budget, Context
from routerace.solvers.routing.core.insertion import removal_saving
from routerace.solvers.routing.core.packing import packed, routes_of
from routerace.solvers.routing.core.plan import position
from routerace.solvers.routing.core.rows import price_stops
from routerace.solvers.routing.core.solutions import to_solution
from routerace.solvers.routing.operators import workspace
from routerace.solvers.routing.operators.breeding import fix_and_split
from routerace.solvers.routing.operators.diversity import measure, standing, thin_out, traits_of, yardstick
from routerace.solvers.routing.operators.local_search import local_search
from routerace.solvers.routing.operators.reinsertion import price_client
from routerace.solvers.routing.operators.removal import REMOVALS, close_gaps, remove, strike_client
from routerace.solvers.routing.operators.split import split
from tests.solvers.routing.mixes import random_instance

pytestmark = pytest.mark.kernel
seeds = st.integers(0, 10**6)


def scrambled(instance, seed):
    """A workspace with a random plan, which mostly breaks some limits."""
    work = workspace.build_workspace(instance, 35, 0.5)
    workspace.begin(work, Context(instance, Budget(iterations=1)), seed, (7.0, 3.0))
    fix_and_split(work)
    return work


def penalised(work):
    saved = workspace.new_saved(work)
    workspace.save(work, saved)
    return workspace.worth(work, saved)


@given(seeds)
def test_the_kernels_cost_and_feasibility_are_the_checkers(seed):
    instance = random_instance(seed, 8, ("resources", "vehicles"))
    work = scrambled(instance, seed)
    plan, faults = work.plan, []
    driven = follow(instance, to_solution(instance, work.problem, packed(plan)), faults)
    by_first_visit = {(route.period, route.trips[0][0]): route for route in driven}
    assert faults == []
    for slot in np.flatnonzero(plan.size):
        route = by_first_visit[plan.period[slot], plan.stops[slot, 1]]
        broken = {
            name for name, _ in limit_faults(instance.vehicle_types[route.vehicle_type], route.schedule)
        }
        assert broken == {
            name for name, by in zip(("capacity", "time"), plan.violations, strict=False) if by[slot]
        }
        if "time" not in broken:
            assert plan.cost[slot] == pytest.approx(route.schedule.cost)
        walked = price_stops(
            work.problem,
            plan.draft,
            work.weights,
            plan.stops[slot],
            int(plan.size[slot]),
            int(plan.vehicle[slot]),
        )
        assert walked == pytest.approx(plan.cost[slot] + plan.violations[:2, slot] @ (7, 3))


@given(seeds)
def test_a_removal_saves_what_was_predicted(seed):
    work = scrambled(random_instance(seed, 8, ("resources", "release")), seed)
    problem, plan = work.problem, work.plan
    for route in np.flatnonzero(plan.size).tolist():
        stops, vehicle = plan.stops[route, : plan.size[route] + 2], int(plan.vehicle[route])
        place = position(plan, route, int(stops[1]))
        before, after = (
            price_stops(problem, plan.draft, work.weights, row, len(row) - 2, vehicle)
            for row in (stops, np.delete(stops, 1))
        )
        assert removal_saving(problem, plan, work.weights, route, place) == pytest.approx(
            before - after, abs=1e-6
        )


@given(seeds)
def test_an_insertion_into_whole_routes_finds_their_cheapest_place(seed):
    instance = generate(Recipe(clients=25, route_size=12, windows=seed % 2), seed)
    work = scrambled(instance, seed)
    problem, plan, client = work.problem, work.plan, 1 + seed % 25
    work.insertion.whole_routes = True
    strike_client(work, client)
    close_gaps(work)

    def cost(*stops):
        return price_stops(problem, plan.draft, work.weights, np.array(stops, np.int32), len(stops) - 2, 0)

    rows = [plan.stops[route, : plan.size[route] + 2] for route in np.flatnonzero(plan.size)]
    rises = [cost(*row[:at], client, *row[at:]) - cost(*row) for row in rows for at in range(1, len(row))]
    assert price_client(work, client, 1) == pytest.approx(min(*rises, cost(0, client, 0)))


@given(seeds)
def test_a_removal_takes_each_client_at_most_once(seed):
    work = scrambled(generate(Recipe(clients=12), seed), seed)
    work.removal.least_removed = work.removal.most_removed = 1.0
    remove(work, seed % len(REMOVALS))
    assert sorted(work.removed[: work.removed_count]) == list(range(1, 13))


@settings(max_examples=60)
@given(seeds)
def test_each_move_of_the_local_search_gains_what_it_was_priced_at(seed):
    work = scrambled(random_instance(seed, 10, ("resources",)), seed)
    for _ in range(40):
        before, work.moves.gain = penalised(work), 0.0
        local_search(work, 1)
        assert penalised(work) <= before + 1e-9
        if work.moves.gain:
            assert before - penalised(work) == pytest.approx(work.moves.gain, abs=1e-5)


@given(seeds)
def test_split_is_optimal_for_single_trips(seed):
    instance = generate(Recipe(clients=7, route_size=3, windows=seed % 2), seed)
    work, tour = workspace.build_workspace(instance, 5, 0.5), np.arange(1, 8, dtype=np.int32)
    workspace.begin(work, Context(instance, Budget(iterations=1)), seed, (1e4, 1e4))
    split(work, tour, 0, 0)
    least = math.inf
    for cuts in itertools.product([0, 1], repeat=6):
        routes = [
            {"period": 0, "vehicle_type": 0, "depot": 1, "trips": [(part + 1).tolist()]}
            for part in np.split(tour, np.flatnonzero(cuts) + 1)
        ]
        verdict = check(instance, {"routes": routes, "unserved": []})
        least = min(least, verdict.objective if verdict.feasible else math.inf)
    assert penalised(work) == pytest.approx(least)


def naive_distance(instance, problem, one, other):
    def parts(flat):
        edges, days, kinds, homes = Counter(), {}, Counter(), Counter()
        for period, vehicle, stops in routes_of(flat):
            home = problem.fleet.depot[vehicle]
            edges.update(tuple(sorted(edge)) for edge in itertools.pairwise([home, *stops, home]))
            for stop in (stop for stop in stops if stop >= problem.depots):
                days.setdefault(stop, set()).add(period)
                kinds[stop, problem.fleet.kind[vehicle]] += 1
                homes[stop, home] += 1
        return edges, days, kinds, homes

    a, b = parts(one), parts(other)
    terms = [1 - 2 * (a[0] & b[0]).total() / (a[0].total() + b[0].total())]
    terms.append(sum(a[1][client] != b[1][client] for client in a[1]) / instance.size)
    for at in (2, 3):
        terms.append(
            sum(abs(a[at][key] - b[at][key]) / (2 * len(a[1][key[0]])) for key in a[at] | b[at])
            / instance.size
        )
    return sum(terms) / 4


@settings(max_examples=20)
@given(seeds)
def test_the_distance_between_plans_is_equation_4_7(seed):
    instance = generate(Recipe(clients=12, periods=4, depots=2, vehicle_types=2, trips=True), seed)
    works = [scrambled(instance, seed + offset) for offset in range(2)]
    flats, stick, distances = (
        [packed(work.plan) for work in works],
        yardstick(works[0].problem),
        np.zeros((3, 3)),
    )
    measure(stick, np.array([traits_of(stick, flat) for flat in (*flats, flats[0])]), distances, 0)
    assert distances[0, 1] == pytest.approx(naive_distance(instance, works[0].problem, *flats))
    assert distances[0, 2] == 0
    many, blocks = np.array([traits_of(stick, flats[at % 2]) for at in range(150)]), np.zeros((150, 150))
    measure(stick, many, blocks, 3)  # in several blocks
    assert (
        blocks[149, :149].tolist()
        == blocks[:149, 149].tolist()
        == [distances[0, 1], 0] * 74 + [distances[0, 1]]
    )


@given(seeds)
def test_survival_drops_the_worst_biased_score_each_time(seed):
    random = np.random.default_rng(seed)
    distances, costs = random.random((14, 14)), random.random(14)
    distances = distances + distances.T + np.diag([np.inf] * 14)
    alive = list(range(14))
    while len(alive) > 6:
        spread = {one: np.sort(distances[one, alive])[:3].sum() for one in alive}
        by_cost, by_spread = sorted(alive, key=costs.__getitem__), sorted(alive, key=lambda one: -spread[one])
        scores = {
            one: by_cost.index(one) + 1 + (1 - 2 / len(alive)) * (by_spread.index(one) + 1) for one in alive
        }
        alive.remove(max(reversed(by_cost[1:]), key=scores.get))
    ranks = standing(distances, costs)
    thin_out(ranks, 6, 2, 3)
    assert np.flatnonzero(ranks.alive).tolist() == alive
